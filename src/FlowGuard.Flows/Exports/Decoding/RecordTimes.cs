using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>A record's start and end, from whichever of the time encodings it has.</summary>
internal static class RecordTimes
{
    private const uint SecondsFrom1900To1970 = 2_208_988_800;

    /// <summary>Both times by the exporter's clock, and whether the record gave a duration.</summary>
    public static (long Start, long End, bool HasDuration) Of(RecordValues record, ExportClock clock, long bootTime)
    {
        uint? uptime = clock.Uptime
            ?? UptimeAtExport(clock, Scaled(record[Element.BootMilliseconds], EventTime.Millisecond) ?? bootTime);
        long? start = Absolute(record, Element.StartNtp, Element.StartMilliseconds, Element.StartSeconds)
            ?? clock.Time - (uint?)record[Element.StartDelta] ?? FromUptime(record[Element.StartUptime], uptime, clock);
        long? end = Absolute(record, Element.EndNtp, Element.EndMilliseconds, Element.EndSeconds)
            ?? clock.Time - (uint?)record[Element.EndDelta] ?? FromUptime(record[Element.EndUptime], uptime, clock);

        // Uptimes without a boot time still give the duration, and the flow then ends at its export.
        ulong? milliseconds = record[Element.DurationMilliseconds] ?? record[Element.EndUptime] - record[Element.StartUptime];
        long? duration = (uint?)record[Element.DurationMicroseconds] ?? (uint?)milliseconds * EventTime.Millisecond;
        end ??= start + duration ?? Absolute(record, Element.EventNtp, Element.EventMilliseconds, Element.EventSeconds);
        bool hasDuration = duration is not null || (start is not null && end is not null);
        end ??= start ?? clock.Time;
        return (start ?? end.Value - (duration ?? 0), end.Value, hasDuration);
    }

    /// <summary>
    /// A count of units since 1970 as an event time; null where it is absent or zero, which exporters write for unknown.
    /// </summary>
    public static long? Scaled(ulong? count, long unit) =>
        count > 0 ? (long)Math.Min(count.Value, (ulong)(EventTime.Latest / unit)) * unit : null;

    private static long? Absolute(RecordValues record, Element ntp, Element milliseconds, Element seconds) =>
        FromNtp(record[ntp]) ?? Scaled(record[milliseconds], EventTime.Millisecond) ?? Scaled(record[seconds], EventTime.Second);

    // Subtracting in 32 bits carries NTP's seconds over their wrap in 2036.
    private static long? FromNtp(ulong? ntp)
    {
        if (ntp is not (> 0 and { } value))
            return null;
        uint seconds = unchecked((uint)(value >> 32) - SecondsFrom1900To1970), fraction = (uint)value;
        return (seconds * EventTime.Second) + (((fraction * EventTime.Second) + (1L << 31)) >> 32);
    }

    private static uint? UptimeAtExport(ExportClock clock, long bootTime) =>
        bootTime > 0 ? (uint)((clock.Time - bootTime) / EventTime.Millisecond) : null;

    private static long? FromUptime(ulong? value, uint? uptime, ExportClock clock) =>
        value is null || uptime is null ? null : ExportedFlows.TimeOfUptime((uint)value, uptime.Value, clock.Time);
}
