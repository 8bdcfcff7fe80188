using System.Text;
using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Suppression;

/// <summary>
/// Describes findings that raise no incident. Every part that is set must match; lists are separated by commas.
/// </summary>
public sealed class SuppressionRule : Schedule
{
    /// <summary>Addresses or networks of the initiator.</summary>
    public string? Source { get; set; }

    /// <summary>Addresses or networks of the target.</summary>
    public string? Destination { get; set; }

    /// <summary>Destination ports or ranges, such as "22,8000-8099".</summary>
    public string? Port { get; set; }

    /// <summary>Protocol names or numbers.</summary>
    public string? Protocol { get; set; }

    /// <summary>Detector names.</summary>
    public string? Detector { get; set; }

    internal IEnumerable<string> Validate()
    {
        const string Network = "an address or a network such as 10.0.0.0/8";
        if (IsUnlimited && Items(Source + Destination + Port + Protocol + Detector).Length == 0)
            return ["Source, Destination, Port, Protocol, Detector or a time must be set, or nothing would ever be reported."];
        return
        [
            .. Mistakes(nameof(Source), Source, text => Subnet.TryParse(text, out _), Network),
            .. Mistakes(nameof(Destination), Destination, text => Subnet.TryParse(text, out _), Network),
            .. Mistakes(nameof(Port), Port, text => ParseRange(text) is not null, "a port or a range such as 8000-8099"),
            .. Mistakes(nameof(Protocol), Protocol, text => ParseProtocol(text) is not null, "a protocol such as tcp or 47"),
            .. Mistakes(nameof(Detector), Detector, text => DetectorNames.All.Contains(text.ToLowerInvariant()),
                $"one of {string.Join(", ", DetectorNames.All)}"),
            .. ValidateTimes(),
        ];

        static IEnumerable<string> Mistakes(string setting, string? list, Func<string, bool> isValid, string expected) =>
            Items(list).Where(text => !isValid(text)).Select(text => $"{setting}: '{text}' is not {expected}.");
    }

    /// <summary>Turns valid settings into a test of a finding at an event time.</summary>
    internal Func<Finding, long, bool> Compile(TimeZoneInfo zone)
    {
        Subnet[] sources = [.. Items(Source).Select(Subnet.Parse)], destinations = [.. Items(Destination).Select(Subnet.Parse)];
        (ushort First, ushort Last)[] ports = [.. Items(Port).Select(text => ParseRange(text)!.Value)];
        byte[] protocols = [.. Items(Protocol).Select(text => ParseProtocol(text)!.Value)];
        string[] detectors = Items(Detector?.ToLowerInvariant());

        // Probing only brings the host detector's alerts forward.
        if (detectors.Contains(DetectorNames.Host))
            detectors = [.. detectors, DetectorNames.Probing];
        Func<long, bool> inTime = CompileTimes(zone);
        return (finding, time) => inTime(time) && (detectors.Length == 0 || detectors.Contains(finding.Detector))
            && Matches(sources, finding, finding.Source, flow => flow.Source, (subnet, host) => subnet.Contains(host))
            && Matches(destinations, finding, finding.Destination, flow => flow.Destination,
                (subnet, host) => subnet.Contains(host))
            && Matches(ports, finding, finding.Port, flow => flow.DestinationPort,
                (range, port) => port >= range.First && port <= range.Last)
            && Matches(protocols, finding, finding.Protocol, flow => flow.Protocol, (wanted, protocol) => wanted == protocol);
    }

    // Where a finding has no single value, as a scan has no one target, all of its sample flows must match.
    private static bool Matches<TWanted, T>(
        TWanted[] wanted, Finding finding, T? single, Func<Flow, T> field, Func<TWanted, T, bool> holds)
        where T : struct
    {
        T[] values = single is { } value ? [value] : [.. finding.Samples.Select(field)];
        return wanted.Length == 0 || (values.Length > 0 && values.All(each => wanted.Any(one => holds(one, each))));
    }

    private static string[] Items(string? list) =>
        (list ?? "").Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    private static (ushort, ushort)? ParseRange(string text) =>
        text.Split('-') is { Length: <= 2 } ends && ushort.TryParse(ends[0], out ushort first)
            && ushort.TryParse(ends[^1], out ushort last)
        && first <= last ? (first, last) : null;

    private static byte? ParseProtocol(string text) =>
        IpProtocol.TryParse(Encoding.UTF8.GetBytes(text), out byte protocol) ? protocol : null;
}
