using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>How readily a home host makes new contacts, and what else it has just done.</summary>
internal struct ClientActivity
{
    // The connections of one thing that a program does, such as loading a page, come within this time of each other.
    private const long Moment = 2 * EventTime.Second;

    private float _outbound, _internal;
    private long _lastStart;
    private uint _lastPeer;

    /// <summary>Its new contacts so far, faded, in one direction.</summary>
    public readonly float Contacts(Direction direction) => direction == Direction.Outbound ? _outbound : _internal;

    /// <summary>Whether a connection comes right after one to another peer.</summary>
    public readonly bool IsAccompanied(in Connection connection) => connection.Flow.IsLate
        ? connection.Has(Familiarity.HadCompany)
        : Math.Abs(connection.Flow.Start - _lastStart) <= Moment && _lastPeer != (uint)connection.Destination;

    public void Add(in Connection connection)
    {
        if (!connection.IsStart)
            return;

        // The lookup before a connection is no company for it.
        if (connection is { Service.Protocol: IpProtocol.Tcp, Flow.IsLate: false })
        {
            _lastStart = connection.Flow.Start - (connection.Flow.Start % EventTime.Millisecond);
            _lastPeer = (uint)connection.Destination;
        }

        if (connection.IsNewContact && connection.Outcome != Outcome.Unanswered)
            (connection.Direction == Direction.Outbound ? ref _outbound : ref _internal)++;
    }

    public void Fade(float factor)
    {
        _outbound *= factor;
        _internal *= factor;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _outbound);
        archive.Value(ref _internal);
        _lastStart = archive.PassTime(_lastStart, near: 0);
        archive.Value(ref _lastPeer);
    }
}
