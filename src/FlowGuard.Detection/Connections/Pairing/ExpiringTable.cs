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

    /// <summary>Writes the entries that last beyond a time.</summary>
    public void Save(BinaryWriter writer, long now)
    {
        for (int place = 0, before = -1; place < _entries?.Length; place++)
        {
            Entry entry = _entries[place];
            if (entry.Until <= Seconds(now))
                continue;
            writer.Write7BitEncodedInt(place - before);
            writer.Write(entry.Check);
            writer.Write(entry.Until);
            writer.Write(entry.Value);
            before = place;
        }

        writer.Write7BitEncodedInt(0);
    }

    public void Load(BinaryReader reader)
    {
        for (long place = -1; reader.Read7BitEncodedInt() is > 0 and var gap;)
        {
            if ((place += gap) >= Capacity)
                throw new InvalidDataException("A table of connections is too large.");
            (_entries ??= new Entry[Capacity])[place] = new Entry(reader.ReadUInt32(), reader.ReadUInt32(), reader.ReadUInt16());
        }
    }

    private static uint Seconds(long time) => (uint)Math.Clamp(time / EventTime.Second, 0, uint.MaxValue);

    private Span<Entry> PlacesOf(ulong key) => _entries.AsSpan((int)(key >> 32) & (Capacity - Ways), Ways);

    private readonly record struct Entry(uint Check, uint Until, ushort Value);
}
