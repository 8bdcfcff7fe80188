using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>A home host: its role, and windows of its lasting conversations, which are its habits.</summary>
internal sealed class HomeHost : IKeyed, IArchived
{
    private const int MostWindows = 16;

    // A server has answered at least this many connections, and one for every few that it made.
    private const float FewestServed = 10, MadePerServed = 4;

    /// <summary>Fading counts of the connections that it made and answered.</summary>
    public float Made, Served;

    /// <summary>In minutes of the baseline's age.</summary>
    public int FirstSeen, LastSeen;

    /// <summary>Until when it is part of an incident, so that none of its windows is kept.</summary>
    public int WithheldUntil = -1;

    public ClientActivity Activity;
    public SummarySampler Usual;

    private Address _address;
    private List<PastWindow>? _past;

    public HomeHost()
    {
    }

    public HomeHost(Address address, int now) => (_address, Key, FirstSeen) = (address, Fingerprint.Of(address), now);

    public ulong Key { get; private set; }

    public Address Address => _address;

    public ReadOnlySpan<PastWindow> Past => CollectionsMarshal.AsSpan(_past);

    public bool IsServer => Served >= FewestServed && Served * MadePerServed >= Made;

    public bool IsWithheld(int now) => now <= WithheldUntil;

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

    public void Transfer(Archive archive)
    {
        archive.Value(ref _address);
        Key = Fingerprint.Of(_address);
        archive.Value(ref Made);
        archive.Value(ref Served);
        if (archive.Version < 4)
            archive.Pass(0f);
        else
            Activity.Transfer(archive);
        archive.Value(ref FirstSeen);
        archive.Value(ref LastSeen);
        archive.Value(ref WithheldUntil);
        Usual.Transfer(archive);
        if (archive.Pass(_past is not null))
            archive.List(_past ??= []);
        if (archive.Version < 4)
            Format3Parts.SkipEndedChannels(archive);
    }
}
