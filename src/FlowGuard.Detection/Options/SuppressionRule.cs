using System.Text;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>
/// Describes findings that raise no incident. Every part that is set must match; lists are separated by commas.
/// </summary>
public sealed class SuppressionRule : Schedule
{
    /// <summary>Addresses or networks of the initiator.</summary>
    public string? Source { get; set; }

    /// <summary>Addresses or networks of the target.</summary>
    public string? Destination { get; set; }

    /// <summary>Domains of the target. Each also stands for the names under it.</summary>
    public string? Domain { get; set; }

    /// <summary>Destination ports or ranges, such as "22,8000-8099".</summary>
    public string? Port { get; set; }

    /// <summary>Protocol names or numbers.</summary>
    public string? Protocol { get; set; }

    /// <summary>Detector names.</summary>
    public string? Detector { get; set; }

    /// <summary>Kinds of anomaly, such as "port_scan".</summary>
    public string? Kind { get; set; }

    internal IEnumerable<string> Validate()
    {
        const string Network = "an address or a network such as 10.0.0.0/8";
        if (IsUnlimited && Items(Source + Destination + Domain + Port + Protocol + Detector + Kind).Length == 0)
            return [" this rule is empty, so it would hide all; set Source, Destination, Port, Kind, Detector or a time."];
        return
        [
            .. Mistakes(nameof(Source), Source, text => Subnet.TryParse(text, out _), Network),
            .. Mistakes(nameof(Destination), Destination, text => Subnet.TryParse(text, out _), Network),
            .. Mistakes(nameof(Domain), Domain, text => Domains.Parse(text) is not null, "a domain such as example.com"),
            .. Mistakes(nameof(Port), Port, text => ParseRange(text) is not null, "a port or a range such as 8000-8099"),
            .. Mistakes(nameof(Protocol), Protocol, text => ParseProtocol(text) is not null, "a protocol such as tcp or 47"),
            .. Mistakes(nameof(Detector), Detector, text => DetectorNames.All.Contains(text.ToLowerInvariant()),
                $"one of {string.Join(", ", DetectorNames.All)}"),
            .. Mistakes(nameof(Kind), Kind, text => KindNames.Parse(text) is not null,
                $"one of {string.Join(", ", KindNames.All)}"),
            .. ValidateTimes(),
        ];

        static IEnumerable<string> Mistakes(string setting, string? list, Func<string, bool> isValid, string expected) =>
            Items(list).Where(text => !isValid(text)).Select(text => $"{setting}: '{text}' is not {expected}.");
    }

    internal static string[] Items(string? list) =>
        (list ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    internal static (ushort, ushort)? ParseRange(string text) =>
        text.Split('-') is { Length: <= 2 } ends
        && ushort.TryParse(ends[0], out ushort first) && ushort.TryParse(ends[^1], out ushort last) && first <= last
            ? (first, last)
            : null;

    internal static byte? ParseProtocol(string text) =>
        IpProtocol.TryParse(Encoding.UTF8.GetBytes(text), out byte protocol) ? protocol : null;
}
