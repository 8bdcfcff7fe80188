using System.Text.Json;

namespace FlowGuard.Detection.Findings;

/// <summary>The kinds of anomaly as rules and alerts name them, such as port_scan.</summary>
internal static class KindNames
{
    public static IEnumerable<string> All => Enum.GetValues<AnomalyKind>().Select(Of);

    public static string Of(AnomalyKind kind) => JsonNamingPolicy.SnakeCaseLower.ConvertName(kind.ToString());

    /// <summary>The kinds for a rule, each with the kind that the same traffic is soon reported as too.</summary>
    public static string List(IEnumerable<AnomalyKind> kinds) =>
        string.Join(',', kinds.Concat(kinds.Select(Companion)).Distinct().Select(Of));

    public static AnomalyKind? Parse(string name) =>
        name.All(letter => char.IsAsciiLetter(letter) || letter is '_' or '-' or ' ')
        && Enum.TryParse(string.Concat(name.Where(char.IsAsciiLetter)), ignoreCase: true, out AnomalyKind kind)
            ? kind
            : null;

    /// <summary>Whether it is a change that any attack may bring with it, and that says nothing of its cause.</summary>
    public static bool IsSideEffect(AnomalyKind kind) =>
        kind is AnomalyKind.TrafficMix or AnomalyKind.Surge or AnomalyKind.BehaviourChange;

    // Failed tries that come fast enough are also a flood, and a change of volume is also one of the mix.
    private static AnomalyKind Companion(AnomalyKind kind) => kind switch
    {
        AnomalyKind.HostScan or AnomalyKind.PortScan => AnomalyKind.Flood,
        AnomalyKind.Surge or AnomalyKind.Drop => AnomalyKind.TrafficMix,
        AnomalyKind.TrafficMix => AnomalyKind.Surge,
        _ => kind,
    };
}
