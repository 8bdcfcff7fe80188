using System.Globalization;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>
/// A stretch of time, once or recurring. Every part that is set must hold; times without an offset are the site's.
/// </summary>
public class Schedule
{
    /// <summary>Why this exists, for whoever reads the settings.</summary>
    public string? Reason { get; set; }

    /// <summary>The first moment, in ISO 8601.</summary>
    public string? From { get; set; }

    /// <summary>The moment at which it ends, in ISO 8601.</summary>
    public string? Until { get; set; }

    /// <summary>Hours of the day, such as "22:00-04:00".</summary>
    public string? Hours { get; set; }

    /// <summary>The days on which the hours begin, such as "Sat,Sun" or "Mon-Fri".</summary>
    public string? Days { get; set; }

    private protected bool IsUnlimited => string.IsNullOrWhiteSpace(From + Until + Hours + Days);

    internal IEnumerable<string> ValidateWindow() => IsUnlimited
        ? [" this window has no times, so it would hide everything; set From, Until, Hours or Days."]
        : ValidateTimes();

    /// <summary>Turns valid settings into a test of event times.</summary>
    internal Func<long, bool> CompileTimes(TimeZoneInfo zone)
    {
        long from = ParseMoment(From, zone) ?? long.MinValue, until = ParseMoment(Until, zone) ?? long.MaxValue;
        (TimeOnly opens, TimeOnly closes) = ParseHours(Hours) ?? default;
        int days = ParseDays(Days);
        return time =>
        {
            if (time < from || time >= until)
                return false;
            DateTime local = TimeZoneInfo.ConvertTime(EventTime.ToDate(time), zone).DateTime;
            bool inHours = opens == closes || TimeOnly.FromDateTime(local).IsBetween(opens, closes);
            return inHours && (days == 0 || (days & (1 << (int)(local - opens.ToTimeSpan()).DayOfWeek)) != 0);
        };
    }

    private protected IEnumerable<string> ValidateTimes()
    {
        long? from = ParseMoment(From, TimeZoneInfo.Utc), until = ParseMoment(Until, TimeZoneInfo.Utc);
        if (!string.IsNullOrWhiteSpace(From) && from is null)
            yield return $"From: '{From}' is not a time such as 2027-01-31T22:00.";
        if (!string.IsNullOrWhiteSpace(Until) && until is null)
            yield return $"Until: '{Until}' is not a time such as 2027-01-31T22:00.";
        if (until <= from)
            yield return "Until must be after From.";
        if (!string.IsNullOrWhiteSpace(Hours) && ParseHours(Hours) is null)
            yield return $"Hours: '{Hours}' is not a range such as 22:00-04:00.";
        if (ParseDays(Days) < 0)
            yield return $"Days: '{Days}' is not a list such as Sat,Sun or Mon-Fri.";
    }

    // Only year-first dates: 01/02/2027 would have to be guessed.
    internal static long? ParseMoment(string? text, TimeZoneInfo zone)
    {
        if (text?.Trim() is not [not '0', _, _, _, '-', ..]
            || !DateTime.TryParse(text, null, DateTimeStyles.AdjustToUniversal, out DateTime time))
            return null;
        return EventTime.From(time.Kind == DateTimeKind.Utc ? time : new DateTimeOffset(time, zone.GetUtcOffset(time)));
    }

    private static (TimeOnly Opens, TimeOnly Closes)? ParseHours(string? text) =>
        text?.Replace("24:00", "00:00").Split('-', StringSplitOptions.TrimEntries) is [var first, var last]
        && TimeOnly.TryParseExact(first, "H:mm", out TimeOnly opens) && TimeOnly.TryParseExact(last, "H:mm", out TimeOnly closes)
            ? (opens, closes)
            : null;

    // A bit for each day; -1 for a word that is no day.
    private static int ParseDays(string? text)
    {
        int days = 0;
        foreach (string word in (text ?? "").Split([',', ' '], StringSplitOptions.RemoveEmptyEntries))
        {
            int[] ends = Array.ConvertAll(word.Split('-'), ParseDay);
            if (ends.Length > 2 || ends.Contains(-1))
                return -1;
            for (int day = ends[0]; day != ends[^1]; day = (day + 1) % 7)
                days |= 1 << day;
            days |= 1 << ends[^1];
        }

        return days;
    }

    private static int ParseDay(string word) => word.Length < 2
        ? -1
        : Array.FindIndex(Enum.GetNames<DayOfWeek>(), name => name.StartsWith(word, StringComparison.OrdinalIgnoreCase));
}
