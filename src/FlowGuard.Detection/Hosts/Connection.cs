using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>A flow with what every measure needs of it worked out once.</summary>
internal readonly ref struct Connection
{
    public readonly ref readonly Flow Flow;

    public Connection(in Flow flow, HomeNetworks home)
    {
        Flow = ref flow;
        (Source, Destination) = (Fingerprint.Of(flow.Source), Fingerprint.Of(flow.Destination));
        (Direction, Service, Outcome) = (home.DirectionOf(flow), Service.Of(flow), flow.Result());
    }

    /// <summary>The initiator's fingerprint.</summary>
    public ulong Source { get; }

    /// <summary>The responder's fingerprint.</summary>
    public ulong Destination { get; }

    public Direction Direction { get; }

    public Service Service { get; }

    public Outcome Outcome { get; }

    /// <summary>Names the initiator, the responder and the service together.</summary>
    public ulong Contact => Fingerprint.Of(Source, Destination, Service.Code);

    /// <summary>Names the count to which the connection adds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong KeyIn(Measure measure) => Fingerprint.Of(
        measure.IsOfResponder ? Destination : Source,
        measure.IsPerPeer ? Destination : 0,
        Behaviour.GroupOf(measure.Id, Direction, measure.Narrow(Service)));

    public Address PeerIn(Measure measure) => measure.IsOfResponder ? Flow.Source : Flow.Destination;

    public Behaviour BehaviourIn(Measure measure) =>
        new(measure.IsOfResponder ? Flow.Destination : Flow.Source, measure.Id, Direction, measure.Narrow(Service));
}
