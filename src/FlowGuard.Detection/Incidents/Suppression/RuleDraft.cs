using FlowGuard.Detection.Findings;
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

    private static readonly (int V4, int V6)[] PrefixLengths = [(32, 128), (24, 64), (16, 48), (8, 32), (0, 0)];

    private readonly SortedSet<Address> _sources = [], _destinations = [];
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
        bool covers = Holds(_sources, named.Source ?? sampled.Source)
            && Holds(_destinations, named.Destination ?? sampled.Destination)
            && Holds(_protocols, named.Protocol ?? sampled.Protocol) && Holds(_ports, named.Port ?? sampled.Port);
        if (covers && !KindNames.IsSideEffect(scope.Kind))
            _kinds.Add(scope.Kind);
        return covers;
    }

    /// <summary>How many parts would get a further value; more than there are where the scope sets other parts.</summary>
    public int DiffersFrom(FindingScope scope)
    {
        FlowPattern named = scope.Named;
        return scope.IsConversation != _isOfConversations
            ? Parts + 1
            : Cost(_sources, named.Source) + Cost(_destinations, named.Destination)
                + Cost(_protocols, named.Protocol) + Cost(_ports, named.Port);

        static int Cost<T>(SortedSet<T> values, T? value)
            where T : struct => values.Count > 0 != value.HasValue ? Parts + 1 : Holds(values, value) ? 0 : 1;
    }

    public void Add(FindingScope scope)
    {
        _kinds.Add(scope.Kind);
        Add(_sources, scope.Named.Source);
        Add(_destinations, scope.Named.Destination);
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
        Destination = List(Networks(_destinations)),
        Port = _ports.Count > LongestList ? $"{_ports.Min}-{_ports.Max}" : List(_ports.Select(port => port.ToString())),
        Protocol = List(_protocols.Select(IpProtocol.Name)),
        Kind = _isOfConversations && _sources.Count <= LongestList && _destinations.Count <= LongestList
            ? null
            : KindNames.List(_kinds),
    };

    private static bool Holds<T>(SortedSet<T> values, T? value)
        where T : struct => values.Count == 0 || (value is { } known && values.Contains(known));

    private static string? List(IEnumerable<string> items) => string.Join(',', items) is { Length: > 0 } list ? list : null;

    private static IEnumerable<string> Networks(SortedSet<Address> hosts) => hosts.Count <= LongestList
        ? hosts.Select(host => host.ToString())
        : PrefixLengths
            .Select(length => hosts.Select(host => new Subnet(host, host.IsV4 ? length.V4 : length.V6)).Distinct().ToList())
            .First(networks => networks.Count <= LongestList).Select(network => network.ToString());
}
