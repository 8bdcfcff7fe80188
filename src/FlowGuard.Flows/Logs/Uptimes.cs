using FlowGuard.Flows.Exports.Decoding;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Reads NetFlow's first and last times, which some collectors leave as the exporter's uptime in milliseconds.</summary>
internal static class Uptimes
{
    // As seconds since 1970 a smaller number is before 2001, and before any tool that writes these names.
    private const long FirstLikelyDate = 1_000_000_000;

    /// <summary>Sets a flow's times, or leaves a problem. Returns false where the record's times are dates.</summary>
    public static bool TryRead(LogRecord record, FieldReader read, ref Flow flow)
    {
        if (!IsUptime(record[Field.Start], out uint first))
            return false;
        if (!read.Time(Field.Received, out long received))
        {
            if (first < FirstLikelyDate)
                read.Problem ??= $"the start '{first}' is an exporter's uptime, and the record has no time of export";
            return first < FirstLikelyDate;
        }

        bool hasClock = IsUptime(record[Field.Uptime], out uint now), hasLast = IsUptime(record[Field.End], out uint last);
        long start = hasClock ? ExportedFlows.TimeOfUptime(first, now, received) : 0;

        // Of the two readings, the one that is nearer to the export is believed.
        long asDate = Math.Abs(received - (first * EventTime.Second));
        if (hasClock ? asDate < Math.Abs(received - start) : asDate < 7 * EventTime.Day)
            return false;
        flow.Duration = hasLast ? Math.Max(0, unchecked((int)(last - first))) * EventTime.Millisecond : 0;
        flow.Known |= hasLast ? FlowFields.Duration : 0;
        flow.Start = Math.Clamp(hasClock ? start : received - flow.Duration, 0, EventTime.Latest - flow.Duration);
        record.Doubts |= hasClock ? 0 : Doubts.UptimeWithoutClock;
        return true;
    }

    private static bool IsUptime(ReadOnlySpan<byte> text, out uint milliseconds)
    {
        bool whole = Numbers.ReadDigits(text, out long value) == text.Length && text.Length is > 0 and <= 10;
        milliseconds = (uint)value;
        return whole && value <= uint.MaxValue;
    }
}
