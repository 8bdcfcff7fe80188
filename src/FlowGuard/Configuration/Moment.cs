using System.Text;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Configuration;

/// <summary>A time as a flag or a query gives it.</summary>
internal static class Moment
{
    /// <summary>Reads a date, an epoch time, or a duration before now.</summary>
    /// <param name="name">What an error calls it.</param>
    /// <param name="text">The time.</param>
    /// <param name="zone">The zone of a time that is written without one.</param>
    /// <exception cref="UsageException">It is none of them.</exception>
    public static long Parse(string name, string text, TimeZoneInfo zone)
    {
        if (text.Any(char.IsLetter) && Duration.TryParse(text, out TimeSpan ago))
            return EventTime.From(DateTimeOffset.UtcNow - ago);
        string full = DateOnly.TryParseExact(text.Trim(), "yyyy-MM-dd", out _) ? $"{text.Trim()}T00:00:00" : text.Trim();
        var parser = new TimeParser(zone);
        return parser.TryParse(Encoding.UTF8.GetBytes(full), default, out long time) && parser.Ambiguous is null
            ? time
            : throw new UsageException(
                $"{name}: '{Names.Printable(text)}' is not a time such as 2025-03-03T11:08:00Z, or a time ago such as 7d.");
    }
}
