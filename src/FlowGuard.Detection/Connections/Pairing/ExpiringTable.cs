using System.Runtime.CompilerServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>
/// Remembers a small value for each fingerprint until a time, in fixed memory. A fingerprint has four possible places, and a
/// new one takes that of the entry which would expire first.
/// </summary>
internal sealed class ExpiringTable
{
    /// <summary>3 MB.</summary>
    public const int Capacity = 1 << 18;

    private const int Ways = 4;
    private Entry[]? _entries;

    /// <summary>Finds the entry of a key, if that lasts beyond a time.</summary>
    public bool TryFind(ulong key, long now, out ushort value, out long until)
    {
        if (_entries is not null)
        {
            foreach (ref readonly Entry entry in PlacesOf(key))
            {
                if (entry.Check != (uint)key || entry.Until <= Seconds(now))
                    continue;
                (value, until) = (entry.Value, entry.Until * EventTime.Second);
                return true;
            }
        }

        (value, until) = (0, 0);
        return false;
    }

    /// <summary>Asks the memory for a key's places, which may lie in two cache lines.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(ulong key)
    {
        if (_entries is null)
            return;
        Span<Entry> places = PlacesOf(key);
        Cache.Prefetch(ref places[0]);
        Cache.Prefetch(ref places[Ways - 1]);
    }

    /// <summary>Sets a key's value. An entry that it has already is not made to expire sooner.</summary>
    public void Set(ulong key, ushort value, long until)
    {
        _entries ??= new Entry[Capacity];
        Span<Entry> places = PlacesOf(key);
        ref Entry chosen = ref places[0];
        foreach (ref Entry entry in places)
        {
            if (entry.Check == (uint)key)
            {
                entry = new Entry(entry.Check, Math.Max(entry.Until, Seconds(until)), value);
                return;
            }

            if (entry.Until < chosen.Until)
                chosen = ref entry;
        }

        chosen = new Entry((uint)key, Seconds(until), value);
    }

    public void Clear() => _entries = null;

    /// <summary>Saves only the entries that last beyond a time.</summary>
    public void Transfer(Archive archive, long now)
    {
        for (long place = -1; archive.Pass7Bit(archive.IsLoading ? 0 : GapAfter((int)place, now)) is > 0 and var gap;)
        {
            if ((place += gap) >= Capacity)
                throw new InvalidDataException("A table of connections is too large.");
            ref Entry entry = ref (_entries ??= new Entry[Capacity])[place];
            entry = new Entry(archive.Pass(entry.Check), archive.Pass(entry.Until), archive.Pass(entry.Value));
        }
    }

    private static uint Seconds(long time) => (uint)Math.Clamp(time / EventTime.Second, 0, uint.MaxValue);

    private Span<Entry> PlacesOf(ulong key) => _entries.AsSpan((int)(key >> 32) & (Capacity - Ways), Ways);

    // How far on the next entry that lasts beyond a time lies, or 0 where there is none.
    private int GapAfter(int place, long now)
    {
        for (int next = place + 1; next < _entries?.Length; next++)
        {
            if (_entries[next].Until > Seconds(now))
                return next - place;
        }

        return 0;
    }

    private readonly record struct Entry(uint Check, uint Until, ushort Value);
}
