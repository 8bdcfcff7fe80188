using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>What one detector saw: who, what, and how much against the usual.</summary>
public sealed record Finding
{
    /// <summary>Most findings stand for this long, and their incident closes unless another follows.</summary>
    internal const long Quiet = 30 * EventTime.Minute;

    /// <summary>The <see cref="Unit"/> of DNS queries for a listed name.</summary>
    internal const string Lookups = "lookups";

    /// <summary>The detector's name, as in the settings.</summary>
    public required string Detector { get; init; }

    /// <summary>What the evidence looks like.</summary>
    public required AnomalyKind Kind { get; init; }

    /// <summary>The estimated onset, in microseconds since 1970 UTC.</summary>
    public required long Onset { get; init; }

    /// <summary>One sentence for an analyst.</summary>
    public required string Message { get; init; }

    /// <summary>The test statistic.</summary>
    public required double Statistic { get; init; }

    /// <summary>The threshold that the statistic reached.</summary>
    public required double Threshold { get; init; }

    /// <summary>The amount seen, in <see cref="Unit"/>.</summary>
    public required double Observed { get; init; }

    /// <summary>The usual amount, in <see cref="Unit"/>.</summary>
    public required double Usual { get; init; }

    /// <summary>What is counted, such as "hosts" or "bytes".</summary>
    public required string Unit { get; init; }

    /// <summary>The hosts concerned, prime suspect first. Empty where only the network as a whole changed.</summary>
    public IReadOnlyList<Address> Hosts { get; init; } = [];

    /// <summary>The initiator, where one is clear.</summary>
    public Address? Source { get; init; }

    /// <summary>The target, where one is clear.</summary>
    public Address? Destination { get; init; }

    /// <summary>The name under which the target was looked up or asked for, where the traffic gave one.</summary>
    public string? Domain { get; init; }

    /// <summary>The IP protocol, where one is clear.</summary>
    public byte? Protocol { get; init; }

    /// <summary>The destination port, where one is clear.</summary>
    public ushort? Port { get; init; }

    /// <summary>The likeliest path of a moving anomaly, in order.</summary>
    public IReadOnlyList<Address> Path { get; init; } = [];

    /// <summary>The busiest peers, busiest first.</summary>
    public IReadOnlyList<Tally> Peers { get; init; } = [];

    /// <summary>The busiest services, such as "tcp/445", busiest first.</summary>
    public IReadOnlyList<Tally> Services { get; init; } = [];

    /// <summary>A few of the flows that are the evidence.</summary>
    public IReadOnlyList<Flow> Samples { get; init; } = [];

    /// <summary>
    /// The strongest reasons, strongest first, in the units of the traffic. Empty where the message has the only one.
    /// </summary>
    public IReadOnlyList<string> Reasons { get; init; } = [];

    /// <summary>The entry of a watchlist that was hit. The home host is then the first of the hosts.</summary>
    internal Listing? Listing { get; init; }

    /// <summary>Set where the kind is <see cref="AnomalyKind.Forbidden"/>.</summary>
    internal BrokenRule? Broken { get; init; }

    /// <summary>Whether a list or a rule decided it, so that it has no statistic and no usual amount.</summary>
    internal bool IsOfSettings => Listing is not null || Broken is not null;

    /// <summary>Whether a listed address called a home host.</summary>
    internal bool IsInboundHit => Listing is not null && Source != Hosts[0];

    /// <summary>Set in events and leads, for an outside address that a database has.</summary>
    internal Whereabouts? SourceWhereabouts { get; init; }

    /// <inheritdoc cref="SourceWhereabouts"/>
    internal Whereabouts? DestinationWhereabouts { get; init; }

    /// <summary>Those of its hosts that have given a name to DHCP.</summary>
    internal IReadOnlyList<NamedHost> HostNames { get; init; } = [];

    /// <summary>The address that its source had earlier, where it has moved since the onset. It is not saved.</summary>
    internal Address? FormerSource { get; init; }

    /// <summary>How long its cause may be silent and still go on.</summary>
    internal long Lasts { get; init; } = Quiet;

    /// <summary>The detector whose evidence this is: probing only brings the host detector's findings forward.</summary>
    internal string Witness => Detector == DetectorNames.Probing ? DetectorNames.Host : Detector;

    /// <summary>Whether a home host sends out what it should not.</summary>
    internal bool IsOutflow => Kind is AnomalyKind.Upload or AnomalyKind.DnsTunnel or AnomalyKind.Tunnel or AnomalyKind.Spam;

    internal bool IsNetworkWide => Kind is AnomalyKind.TrafficMix or AnomalyKind.Surge or AnomalyKind.Drop
        || Detector is DetectorNames.Markov or DetectorNames.Histogram or DetectorNames.Volume;
}

internal sealed record NamedHost(Address Address, string Name);

/// <summary>A peer or a service, and the number of flows that it had.</summary>
/// <param name="Name">The address or the service.</param>
/// <param name="Flows">The number of flows.</param>
public readonly record struct Tally(string Name, long Flows);
