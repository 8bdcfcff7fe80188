using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Cases;

/// <summary>All of one network's traffic that may be fitted on, in order of time.</summary>
/// <param name="Case">The first case that has it.</param>
/// <param name="Fold">Null where no case of it is judged by a fold.</param>
/// <param name="Flows">The flows.</param>
internal sealed record Network(Case Case, int? Fold, Flow[] Flows)
{
    public HomeNetworks Home { get; } = new(Case.Home.Split(',').Select(Subnet.Parse));

    /// <summary>The engine learns for an hour, or a third of a shorter span, before any conversation is recorded.</summary>
    public long Learning => Math.Clamp((End - Flows[0].Start) / 3, EventTime.Second, EventTime.Hour);

    /// <summary>Whether its files would show lookups and hellos, even where they happen to have none.</summary>
    public bool ShowsNames { get; init; }

    public long JudgedFrom => Flows[0].Start + Learning;

    public long End => Flows[^1].Start;

    public bool HasBytes { get; } = 2 * Flows.Count(flow => flow.Has(FlowFields.Bytes)) > Flows.Length;

    /// <summary>
    /// The home hosts that connect out, each as often as the root of its peers, since people's computers get infected.
    /// </summary>
    public Address[] Clients => field ??=
    [
        .. Flows.Where(flow => Home.DirectionOf(flow) == Direction.Outbound && flow.Protocol == IpProtocol.Tcp)
            .GroupBy(flow => flow.Source)
            .SelectMany(host => Enumerable.Repeat(host.Key, (int)Math.Sqrt(host.DistinctBy(flow => flow.Destination).Count()))),
    ];

    /// <summary>The home hosts that answer a service, each once for every client that it has.</summary>
    public ILookup<Service, Address> Servers => field ??= Flows
        .Where(flow => Home.DirectionOf(flow) == Direction.Internal && flow.Result() == Outcome.Answered)
        .DistinctBy(flow => (flow.Source, flow.Destination, Service.Of(flow)))
        .ToLookup(flow => Service.Of(flow), flow => flow.Destination);
}

/// <summary>An attack or a harmless program alone, and the network whose addresses it has been given.</summary>
internal sealed record Overlay(Case Case, Network Network, Flow[] Flows)
{
    /// <summary>Null for a harmless program.</summary>
    public Episode? Attack => Case.Attacks.FirstOrDefault();
}
