using System.Globalization;

namespace FlowGuard.Configuration;

/// <summary>Spans of time as people write them: 500ms, 90s, 30m, 1h30m, 1.5d, 2w or 00:30:00.</summary>
internal static class Duration
{
    public const string Expected = "a duration such as 90s, 30m, 2h or 1d";
    private const double MostSeconds = 100 * 365 * 86_400.0;

    /// <summary>A bare number other than 0 is refused, as is 1:30, since the unit would be a guess.</summary>
    public static bool TryParse(string text, out TimeSpan span)
    {
        span = default;
        ReadOnlySpan<char> rest = text.AsSpan().Trim();
        if (rest.Contains(':'))
            return rest.Count(':') == 2 && TimeSpan.TryParse(rest, CultureInfo.InvariantCulture, out span) && span.Ticks >= 0;
        if (rest is "0" or "")
            return !rest.IsEmpty;
        double seconds = 0;
        while (!rest.IsEmpty)
        {
            ReadOnlySpan<char> number = Take(ref rest, letters: false), unit = Take(ref rest, letters: true);
            if (!double.TryParse(number, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double amount))
                return false;
            seconds += amount * SecondsIn(unit.ToString().ToLowerInvariant());
        }

        if (!(seconds <= MostSeconds))
            return false;
        span = TimeSpan.FromTicks((long)Math.Round(seconds * TimeSpan.TicksPerSecond));
        return true;
    }

    /// <summary>Writes a duration in the largest unit that holds it exactly.</summary>
    public static string Format(TimeSpan span) => span.Ticks switch
    {
        0 => "0s",
        long ticks when ticks % TimeSpan.TicksPerDay == 0 => $"{span.TotalDays}d",
        long ticks when ticks % TimeSpan.TicksPerHour == 0 => $"{span.TotalHours}h",
        long ticks when ticks % TimeSpan.TicksPerMinute == 0 => $"{span.TotalMinutes}m",
        long ticks when ticks % TimeSpan.TicksPerSecond == 0 => $"{span.TotalSeconds}s",
        _ => $"{span.TotalMilliseconds}ms",
    };

    private static ReadOnlySpan<char> Take(ref ReadOnlySpan<char> rest, bool letters)
    {
        int length = 0;
        while (length < rest.Length && char.IsLetter(rest[length]) == letters)
            length++;
        ReadOnlySpan<char> taken = rest[..length].Trim();
        rest = rest[length..];
        return taken;
    }

    private static double SecondsIn(string unit) => unit switch
    {
        "ms" => 0.001,
        "s" or "sec" or "second" or "seconds" => 1,
        "m" or "min" or "minute" or "minutes" => 60,
        "h" or "hour" or "hours" => 3600,
        "d" or "day" or "days" => 86_400,
        "w" or "week" or "weeks" => 604_800,
        _ => double.NaN,
    };
}
