using FlowGuard.Detection.Findings;
using FlowGuard.Flows.Live;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Live;

/// <summary>Flows made of the packets on a network interface.</summary>
internal sealed class InterfaceInput : LiveInput
{
    private readonly LiveCapture _capture;

    public InterfaceInput(ServiceContext service)
        : base(service) =>
        _capture = new LiveCapture(
            service.Settings.Service.Interface!, service.Settings.Service.Filter, service.Settings.Input, Deliver,
            service.Log.InputProblem, TimeProvider.System);

    public override string Name => "interface";

    public override FeedTiming Timing => FeedTiming.Continuous with { Delay = LiveCapture.Delay };

    public override bool KnowsExporters => false;

    public override string Description => $"interface {Service.Settings.Service.Interface}";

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
