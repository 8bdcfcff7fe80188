using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Report;

/// <summary>Numbers and times as the page writes them.</summary>
internal static class Figures
{
    /// <summary>Short enough for an axis, such as 0.25, 980 or 1.2M.</summary>
    public static string Short(double value) => Math.Abs(value) switch
    {
        >= 1e12 => value.ToString("0.#e0"),
        >= 999.5e6 => $"{Short(value / 1e9)}G",
        >= 999.5e3 => $"{Short(value / 1e6)}M",
        >= 999.5 => $"{Short(value / 1e3)}k",
        >= 1 => Words.Count(value),
        _ => value.ToString("0.##"),
    };

    /// <summary>An amount in a unit such as "hosts a minute" or "bytes in 15 min".</summary>
    public static string Amount(double value, string unit) =>
        unit.StartsWith("bytes", StringComparison.Ordinal)
            ? Words.Bytes(value) + unit["bytes".Length..]
            : $"{Words.Count(value)} {unit}";

    public static string Moment(long time) => Date(time).ToString("d MMM yyyy, HH:mm:ss");

    /// <summary>Such as "3 Mar 2025, 10:00 to 12:00".</summary>
    public static string Period(long start, long end)
    {
        (DateTimeOffset from, DateTimeOffset to) = (Date(start), Date(end));
        string clock = end - start < 10 * EventTime.Minute ? "HH:mm:ss" : "HH:mm", full = $"d MMM yyyy, {clock}";
        return $"{from.ToString(full)} to {to.ToString(from.Date == to.Date ? clock : full)}";
    }

    public static DateTimeOffset Date(long time) => EventTime.ToDate(Math.Clamp(time, 0, EventTime.Latest));

    /// <summary>A reading's name as words, such as "Flows without ports".</summary>
    public static string Label(string name) => char.ToUpperInvariant(name[0]) + name[1..].Replace('_', ' ');
}
