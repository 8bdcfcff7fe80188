using FlowGuard.Flows;

namespace FlowGuard.Detection.Findings;

/// <summary>Amounts as they are written in messages.</summary>
internal static class Words
{
    private static readonly string[] ByteUnits = ["B", "kB", "MB", "GB", "TB", "PB"];

    public static string Count(double count) => count < 10 ? count.ToString("0.#") : count.ToString("#,0");

    /// <summary>Such as "1 host" or "2,048 hosts".</summary>
    public static string Count(double count, string noun) =>
        Count(count) is var text && text == "1" ? $"1 {noun}" : $"{text} {noun}s";

    public static string Bytes(double bytes)
    {
        int unit = 0;
        for (; bytes >= 999.5 && unit < ByteUnits.Length - 1; unit++)
            bytes /= 1000;
        return $"{Count(bytes)} {ByteUnits[unit]}";
    }

    public static string Span(long span) => span switch
    {
        < 90 * EventTime.Second => $"{Math.Round((double)span / EventTime.Second)} s",
        < 90 * EventTime.Minute => $"{Math.Round((double)span / EventTime.Minute)} min",
        < 2 * EventTime.Day => $"{Count((double)span / EventTime.Hour)} h",
        _ => Count((double)span / EventTime.Day, "day"),
    };

    /// <summary>Such as "a minute" or "in 15 min".</summary>
    public static string Per(long span) => span == EventTime.Minute ? "a minute" : $"in {Span(span)}";

    /// <summary>Such as "tcp/445", or "icmp" for a protocol without ports.</summary>
    public static string Service(byte protocol, ushort port) =>
        protocol == 0 ? (port == 0 ? "an unknown protocol" : $"port {port}")
        : port == 0 || IpProtocol.IsIcmp(protocol) ? IpProtocol.Name(protocol)
        : $"{IpProtocol.Name(protocol)}/{port}";
}
