namespace FlowGuard.Flows;

/// <summary>Times and spans as microseconds; times count from 1970 UTC.</summary>
internal static class EventTime
{
    public const long Millisecond = 1000;
    public const long Second = 1000 * Millisecond;
    public const long Minute = 60 * Second;
    public const long Hour = 60 * Minute;
    public const long Day = 24 * Hour;

    /// <summary>The start of the year 9999. Readers emit no flow outside 0 to this, so that every time can be printed.</summary>
    public const long Latest = 253_370_764_800 * Second;

    public static long From(TimeSpan span) => span.Ticks / TimeSpan.TicksPerMicrosecond;

    public static long From(DateTimeOffset time) => From(time - DateTimeOffset.UnixEpoch);

    public static TimeSpan ToSpan(long span) => TimeSpan.FromTicks(span * TimeSpan.TicksPerMicrosecond);

    public static DateTimeOffset ToDate(long time) => DateTimeOffset.UnixEpoch + ToSpan(time);

    /// <summary>ISO 8601 in UTC, to the microsecond.</summary>
    public static string ToIso(long time) => ToDate(time).ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'");
}
