using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>A home host: its role, and the windows of its own past that the laws of their services did not explain.</summary>
internal sealed class HomeHost : IKeyed, IArchived
{
    private const int MostWindows = 12, MostChannels = 4;

    // A program that loses its server finds the next within this time.
    private const long Reconnection = 15 * EventTime.Minute;

    // A server has answered at least this many connections, and one for every few that it made.
    private const float FewestServed = 10, MadePerServed = 4;

    // Colleagues share files with a few desks. Whoever has begun to administer more than this does so for a living.
    private const float MostColleagues = 10;

    /// <summary>Fading counts of the connections that it made and answered, and of the desks that it administers.</summary>
    public float Made, Served, Administered;

    /// <summary>In minutes of the baseline's age.</summary>
    public int FirstSeen, LastSeen;

    /// <summary>Until when it is part of an incident, so that none of its windows is kept.</summary>
    public int WithheldUntil = -1;

    public SummarySampler Usual;

    private Address _address;
    private List<PastWindow>? _past;
    private List<EndedChannel>? _ended;

    public HomeHost()
    {
    }

    public HomeHost(Address address, int now) => (_address, Key, FirstSeen) = (address, Fingerprint.Of(address), now);

    public ulong Key { get; private set; }

    public Address Address => _address;

    public ReadOnlySpan<PastWindow> Past => CollectionsMarshal.AsSpan(_past);

    public bool IsServer => Served >= FewestServed && Served * MadePerServed >= Made;

    public bool IsAdministrator => Administered > MostColleagues;

    /// <summary>A host has a past once it has been there for half of the baseline's age, or a day.</summary>
    public Role RoleAt(int now) =>
        now - FirstSeen < Math.Min(now / 2, 24 * 60) ? Role.Unknown : IsServer ? Role.Server : Role.Workstation;

    /// <summary>The windows that were kept up to a time, which are the first ones.</summary>
    public ReadOnlySpan<PastWindow> PastUntil(int time)
    {
        int count = Past.Length;
        while (count > 0 && Past[count - 1].Time > time)
            count--;
        return Past[..count];
    }

    public void Keep(in PastWindow window)
    {
        if ((_past ??= []).Count == MostWindows)
            _past.RemoveAt(0);
        _past.Add(window);
    }

    /// <summary>Forgets the windows that were kept after a time.</summary>
    public void ForgetSince(int time) => _past?.RemoveAll(window => window.Time > time);

    /// <summary>Notes a conversation that lasted, and has stopped.</summary>
    public void NoteEnded(Service service, long end, long length)
    {
        if ((_ended ??= []).Count == MostChannels)
            _ended.RemoveAt(0);
        _ended.Add(new EndedChannel { Service = service.Code, End = end, Length = length });
    }

    /// <summary>How long the conversation had lasted that one starting at a time took over from; 0 where there is none.</summary>
    public long Predecessor(Service service, long start)
    {
        long length = 0;
        foreach (EndedChannel ended in CollectionsMarshal.AsSpan(_ended))
            length = ended.Service == service.Code && Math.Abs(start - ended.End) <= Reconnection ? Math.Max(length, ended.Length)
                : length;
        return length;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _address);
        Key = Fingerprint.Of(_address);
        archive.Value(ref Made);
        archive.Value(ref Served);
        archive.Value(ref Administered);
        archive.Value(ref FirstSeen);
        archive.Value(ref LastSeen);
        archive.Value(ref WithheldUntil);
        Usual.Transfer(archive);
        if (archive.Pass(_past is not null))
            archive.List(_past ??= []);
        if (archive.Pass(_ended is not null))
            archive.List(_ended ??= []);
    }

    private struct EndedChannel : IArchived
    {
        public uint Service;
        public long End, Length;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Service);
            archive.Value(ref End);
            archive.Value(ref Length);
        }
    }
}
