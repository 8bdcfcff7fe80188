using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>
/// A rule that grows to match an incident's findings. One for conversations names no kind, so that their flows are left out
/// altogether. Any other would hide too much that way, and names the kinds that were seen.
/// </summary>
internal sealed class RuleDraft
{
    public const int Parts = 4;

    // A longer list of addresses gives way to their networks, and a longer list of ports to one range.
    private const int LongestList = 32;

    // More names than this give way to their registered domains, since a service that has several has others too.
    private const int FewNames = 3;

    private const ushort DnsPort = 53;

    private static readonly (int V4, int V6)[] PrefixLengths = [(32, 128), (24, 64), (16, 48), (8, 32), (0, 0)];

    private readonly SortedSet<Address> _sources = [], _destinations = [];
    private readonly SortedSet<string> _domains = new(StringComparer.Ordinal);
    private readonly SortedSet<byte> _protocols = [];
    private readonly SortedSet<ushort> _ports = [];
    private readonly SortedSet<AnomalyKind> _kinds = [];
    private readonly bool _isOfConversations;

    public RuleDraft(FindingScope first)
    {
        _isOfConversations = first.IsConversation;
        Add(first);
    }

    /// <summary>A bit for each part that a pattern sets, the most telling one highest.</summary>
    public static int PartsOf(FlowPattern pattern) => (pattern.Source is null ? 0 : 8) + (pattern.Destination is null ? 0 : 4)
        + (pattern.Port is null ? 0 : 2) + (pattern.Protocol is null ? 0 : 1);

    /// <summary>Whether the rule matches the scope's traffic. If so, it matches the scope's kind from now on.</summary>
    public bool TryCover(FindingScope scope)
    {
        (FlowPattern named, FlowPattern sampled) = (scope.Named, scope.Sampled);
        bool covers = Holds(_sources, named.Source ?? sampled.Source) && HoldsTarget(scope)
            && Holds(_protocols, named.Protocol ?? sampled.Protocol) && Holds(_ports, named.Port ?? sampled.Port);
        if (covers && !KindNames.IsSideEffect(scope.Kind))
            _kinds.Add(scope.Kind);
        return covers;
    }

    /// <summary>How many parts would get a further value; more than there are where the scope sets other parts.</summary>
    public int DiffersFrom(FindingScope scope)
    {
        FlowPattern named = scope.Named;
        return scope.IsConversation != _isOfConversations || (scope.Domain is not null) != (_domains.Count > 0)
            ? Parts + 1
            : Cost(_sources, named.Source)
                + (scope.Domain is null ? Cost(_destinations, named.Destination) : HoldsTarget(scope) ? 0 : 1)
                + Cost(_protocols, named.Protocol) + Cost(_ports, named.Port);

        static int Cost<T>(SortedSet<T> values, T? value)
            where T : struct => values.Count > 0 != value.HasValue ? Parts + 1 : Holds(values, value) ? 0 : 1;
    }

    public void Add(FindingScope scope)
    {
        _kinds.Add(scope.Kind);
        Add(_sources, scope.Named.Source);
        Add(_destinations, scope.Named.Destination);
        if (scope.Domain is { } name)
            _domains.Add(name);
        Add(_protocols, scope.Named.Protocol);
        Add(_ports, scope.Named.Port);

        static void Add<T>(SortedSet<T> values, T? value)
            where T : struct
        {
            if (value is { } known)
                values.Add(known);
        }
    }

    public SuppressionRule ToRule() => new()
    {
        Source = List(Networks(_sources)),
        Destination = _domains.Count > 0 ? null : List(Networks(_destinations)),
        Domain = List(_domains.Count > FewNames ? _domains.Select(PublicSuffixes.RegisteredDomainOf).Distinct() : _domains),
        Port = _ports.Count > LongestList ? $"{_ports.Min}-{_ports.Max}" : List(_ports.Select(port => port.ToString())),
        Protocol = List(_protocols.Select(IpProtocol.Name)),
        Kind = _isOfConversations && _sources.Count <= LongestList && _destinations.Count <= LongestList
            ? null
            : KindNames.List(_kinds),
    };

    // A rule with a domain also holds for the addresses that have that name, which a resolver's or a proxy's does not.
    private bool HoldsTarget(FindingScope scope)
    {
        Address? target = scope.Named.Destination ?? scope.Sampled.Destination;
        return _domains.Count == 0 ? Holds(_destinations, target)
            : scope.Domain is { } name ? _domains.Any(domain => Domains.IsWithin(name, domain))
            : target is { } known && _destinations.Contains(known) && !_ports.Contains(DnsPort)
                && !HomeNetworks.Private.Contains(known);
    }

    private static bool Holds<T>(SortedSet<T> values, T? value)
        where T : struct => values.Count == 0 || (value is { } known && values.Contains(known));

    private static string? List(IEnumerable<string> items) => string.Join(',', items) is { Length: > 0 } list ? list : null;

    private static IEnumerable<string> Networks(SortedSet<Address> hosts) => hosts.Count <= LongestList
        ? hosts.Select(host => host.ToString())
        : PrefixLengths
            .Select(length => hosts.Select(host => new Subnet(host, host.IsV4 ? length.V4 : length.V6)).Distinct().ToList())
            .First(networks => networks.Count <= LongestList).Select(network => network.ToString());
}
