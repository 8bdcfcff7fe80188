using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Live;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Live;

/// <summary>Flows made of the packets on a network interface.</summary>
internal sealed class InterfaceInput : LiveInput
{
    private readonly LiveCapture _capture;

    public InterfaceInput(string name, string? filter, ReadOptions options, InputHealth health, ILogger log)
        : base(log)
    {
        Description = $"interface {name}";
        _capture = new LiveCapture(name, filter, options, Deliver, log.InputProblem, TimeProvider.System);
        InputMonitor monitor = health.Watch(new(Name, "packet"), Description);

        // A packet that is metered will be in a flow.
        _capture.Captured += (packets, metered) =>
            monitor.Note(new InputYield(new(metered, 0)) { Count = packets, Cause = "they are not IP, or are cut short" });
    }

    public override string Name => "interface";

    public override FeedTiming Timing => FeedTiming.Continuous with { Delay = LiveCapture.Delay };

    public override bool KnowsExporters => false;

    public override string Description { get; }

    protected override IEnumerable<Action<CancellationToken>> Receivers => [_capture.Run];

    public override void Read(List<Reading> readings)
    {
        base.Read(readings);
        LiveCaptureCounters counters = _capture.Counters;
        readings.Add(new(ReadingKind.Count, "packets", counters.Packets));
        readings.Add(new(ReadingKind.Count, "packets_malformed", counters.Malformed));
        readings.Add(new(ReadingKind.Count, "packets_dropped_by_kernel", counters.DroppedByKernel));
        readings.Add(new(ReadingKind.Count, "packets_dropped_by_interface", counters.DroppedByInterface));
        readings.Add(new(ReadingKind.Count, "flows_cut_early", counters.Shed));
        readings.Add(new(ReadingKind.Table, "conversations", counters.Conversations));
    }

    protected override void Close() => _capture.Dispose();
}
