using FlowGuard.Detection.Options;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>What a rule can tell of a finding.</summary>
/// <param name="Kind">The finding's kind.</param>
/// <param name="IsNetworkWide">Whether it comes from a test of the whole network.</param>
/// <param name="Named">What the finding names.</param>
/// <param name="Sampled">What all of its sample flows have in common.</param>
internal readonly record struct FindingScope(AnomalyKind Kind, bool IsNetworkWide, FlowPattern Named, FlowPattern Sampled)
{
    // A bit beside the saved kind.
    private const int DomainFollows = 0x80;

    /// <summary>The target's name, which a rule has in place of its address.</summary>
    public string? Domain { get; init; }

    public bool NamesHost => Named.Source is not null || Named.Destination is not null;

    /// <summary>Whether it is about one client's use of one service of one server.</summary>
    public bool IsConversation => !IsNetworkWide && Kind != AnomalyKind.Outage
        && Named is { Source: not null, Destination: not null, Protocol: { } protocol }
        && (Named.Port is not null || IpProtocol.IsIcmp(protocol));

    /// <summary>The finding's own scope, and one for each host that would be named in its source's place.</summary>
    public static IEnumerable<FindingScope> Of(Finding finding)
    {
        // A remote command takes several ports, and RPC's are other ones each time.
        ushort? port = finding is { Kind: AnomalyKind.LateralMovement, Path.Count: 0 } ? null : finding.Port;
        var named = new FlowPattern(finding.Source, finding.Destination, finding.Protocol, port);
        FlowPattern sampled = finding.Samples.Count == 0
            ? default
            : finding.Samples.Select(FlowPattern.Of).Aggregate((first, second) => first.CommonWith(second));
        var scope = new FindingScope(finding.Kind, finding.IsNetworkWide, named, sampled) { Domain = DomainOf(finding) };
        yield return scope;
        foreach (Address host in finding.Path)
            yield return scope with { Named = named with { Source = host } };

        // A resolver that passes its client's queries on.
        if (scope.IsConversation && sampled.Source is { } relay && relay != finding.Source)
            yield return scope with { Named = named with { Source = relay } };
    }

    /// <summary>Saves this scope, or returns the saved one.</summary>
    public FindingScope Pass(Archive archive)
    {
        int kind = archive.Pass((byte)((int)Kind | (Domain is null ? 0 : DomainFollows)));
        return new((AnomalyKind)(kind & ~DomainFollows), archive.Pass(IsNetworkWide), Named.Pass(archive), Sampled.Pass(archive))
        {
            Domain = kind >= DomainFollows ? archive.Pass(Domain) : null,
        };
    }

    // A listed address stays listed under any name, and a name of one label would stand for a whole top-level domain.
    private static string? DomainOf(Finding finding) => finding.Listing is not { IsDomain: false }
        && finding.Domain is { } name && Domains.Parse(name) is { } domain && domain.Contains('.') ? domain : null;
}

/// <summary>The fields of flows that a rule can name. Null stands for any value.</summary>
internal readonly record struct FlowPattern(Address? Source, Address? Destination, byte? Protocol, ushort? Port)
{
    public static FlowPattern Of(Flow flow) => new(flow.Source, flow.Destination, flow.Protocol, flow.DestinationPort);

    public FlowPattern CommonWith(FlowPattern other) => new(
        Source == other.Source ? Source : null,
        Destination == other.Destination ? Destination : null,
        Protocol == other.Protocol ? Protocol : null,
        Port == other.Port ? Port : null);

    /// <summary>Saves this pattern, or returns the saved one.</summary>
    public FlowPattern Pass(Archive archive) => new(
        archive.PassOptional(Source),
        archive.PassOptional(Destination),
        archive.PassOptional(Protocol),
        archive.PassOptional(Port));
}
