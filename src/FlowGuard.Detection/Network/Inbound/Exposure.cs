using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Inbound;

/// <summary>What a home host has done for the outside. Its times are minutes of the baseline's age.</summary>
internal sealed class Exposure : IKeyed, IArchived
{
    // A host that hands out more than a login takes, in so many different hours, is a server of short connections.
    private const int HoursOfAServer = 3;

    public Address Host;

    /// <summary>Whether it was a workstation when it first answered the outside. Guessing makes it look like a server.</summary>
    public bool WasWorkstation;

    /// <summary>Whether serving the outside is normal for it.</summary>
    public bool Serves;

    public int Alerts, LastAnswered;

    private int _hours, _lastHour = -1;

    public ulong Key => Fingerprint.Of(Host);

    /// <summary>Notes a connection with more data than a login has. Nothing is learned of a host that has alerted.</summary>
    public void NoteTransfer(int now)
    {
        _hours += now / 60 == _lastHour ? 0 : 1;
        _lastHour = now / 60;
        Serves |= _hours >= HoursOfAServer && Alerts == 0;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref Host);
        archive.Value(ref WasWorkstation);
        archive.Value(ref Serves);
        archive.Value(ref Alerts);
        archive.Value(ref LastAnswered);
        archive.Value(ref _hours);
        archive.Value(ref _lastHour);
    }
}
