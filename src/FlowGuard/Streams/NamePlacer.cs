using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Streams;

/// <summary>
/// Puts one partition's name records in their steps. A name may be logged long before its flow, and says nothing of the time.
/// One that is late goes to the earliest open step, as a late flow does.
/// </summary>
internal sealed class NamePlacer(StepBuffer steps, long lateness)
{
    // An hourly log may come an hour after its flows. Older answers and leases may have been replaced since.
    private const long LongestValid = 2 * EventTime.Hour;

    private readonly MacFilter _macs = new();

    public long Received { get; private set; }

    /// <summary>How many came too late to be of use.</summary>
    public long Expired { get; private set; }

    /// <summary>Returns what <see cref="StepBuffer.AddName"/> does.</summary>
    /// <param name="record">The name record.</param>
    /// <param name="before">The partition's time before the message that has it.</param>
    /// <param name="after">The same after the message's flows.</param>
    /// <param name="rereadable">Whether its source would give it again.</param>
    public long Place(in Flow record, long before, long after, bool rereadable)
    {
        Received++;
        long watermark = before - lateness;
        if (watermark - record.Start > LongestDelay(NameRecord.SourceOf(record)))
        {
            Expired++;
            return RereadLog.HeldBack;
        }

        Flow placed = record with { Start = Math.Max(record.Start, watermark) };
        return _macs.IsRepeat(placed)
            ? RereadLog.HeldBack
            : steps.AddName(placed, isNear: placed.Start <= after + PartitionClock.StaleAfter, rereadable);
    }

    // Old lookups would pile up in one step, and look like a burst. A connection's name may come when it ends, however late.
    private static long LongestDelay(NameSource source) => source switch
    {
        NameSource.Lookup => PartitionClock.StaleAfter,
        NameSource.Answer or NameSource.Lease or NameSource.Mac => LongestValid,
        _ => long.MaxValue,
    };
}
