using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>What is remembered of one exporter.</summary>
internal sealed class Exporter(ExporterId id, ExportOptions options, ExportCounters counters, SamplingRates deviceRates)
{
    // Above the delay of a network and the rounding of a header, and below what would put flows in the wrong minute.
    private const long ClockTolerance = 30 * EventTime.Second;

    // A sequence number further back than this is a restart, not a datagram that was overtaken.
    private const int ReorderSpan = 1000;

    private uint _sequence;
    private int? _sequenceStep;

    public ExporterId Id => id;

    /// <inheritdoc cref="Flow.Exporter"/>
    public ushort Number { get; } = ExporterNumber.Of(id.Address);

    public TemplateStore Templates { get; private set; } = new(counters);

    public SamplingRates Sampling { get; private set; } =
        new(id.Address, options.Sampling, counters) { OfDevice = deviceRates };

    /// <summary>When the device started, by its own clock; 0 until an IPFIX options record says.</summary>
    public long BootTime { get; set; }

    public long LastHeard { get; set; }

    /// <summary>Whether it is known from a saved table, and has not been heard since.</summary>
    public bool IsRestored { get; set; }

    /// <summary>What must be added to its times to get the receiver's; 0 while the two clocks agree.</summary>
    public long ClockError { get; private set; }

    /// <summary>Takes over what is known of another, and leaves that no templates.</summary>
    public void TakeOver(Exporter other)
    {
        (Templates, other.Templates) = (other.Templates, Templates);
        Sampling = other.Sampling;
        BootTime = other.BootTime;
    }

    /// <summary>Compares the clocks. The error is changed only in steps, so that jitter does not reorder flows.</summary>
    public void CheckClock(long exportTime)
    {
        long error = LastHeard - exportTime;
        if (Math.Abs(error - ClockError) > ClockTolerance)
            ClockError = Math.Abs(error) > ClockTolerance ? error : 0;
    }

    /// <summary>Counts a gap where datagrams were lost.</summary>
    /// <param name="sequence">The datagram's sequence number.</param>
    /// <param name="step">How far this datagram moves the number; null where its records could not all be counted.</param>
    public void CheckSequence(uint sequence, int? step)
    {
        int moved = (int)(sequence - _sequence);
        if (_sequenceStep is not null && moved is < 0 and > -ReorderSpan && sequence > ReorderSpan)
            return;

        // Some exporters number a datagram after counting its records, and the others before.
        if (moved > _sequenceStep && moved > step)
            counters.SequenceGaps++;
        (_sequence, _sequenceStep) = (sequence, step);
    }
}
