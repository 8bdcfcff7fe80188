using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Live;

/// <summary>Makes flows and name records of the packets on a network interface.</summary>
internal sealed class LiveCapture : IDisposable
{
    // Packets wait in the capture buffer for a moment, so the idle clock stays this far behind the wall clock.
    private const long BufferDelay = 500 * EventTime.Millisecond;
    private const int PacketsPerBatch = 16_384;
    private static readonly TimeSpan IdleWait = TimeSpan.FromMilliseconds(50);

    private readonly CaptureDevice _device;
    private readonly ReadContext _context;
    private readonly FlowMeter _meter;
    private readonly TimeProvider _clock;
    private CaptureDrops _drops;

    /// <summary>Opens the interface; packets are buffered from here on.</summary>
    /// <param name="name">The interface.</param>
    /// <param name="filter">A BPF filter, or null.</param>
    /// <param name="options">Whether tunnels are opened and names are read.</param>
    /// <param name="deliver">
    /// Takes the flows, on the thread of <see cref="Run"/>. It is called with none while all is quiet.
    /// </param>
    /// <param name="warn">Takes the first notice of lost packets; <see cref="Counters"/> has the rest.</param>
    /// <param name="clock">The clock by which flows expire while no packets come.</param>
    /// <exception cref="InputException">
    /// libpcap is missing, the interface is unknown or forbidden, or the filter is wrong.
    /// </exception>
    public LiveCapture(
        string name, string? filter, ReadOptions options,
        Action<ReadOnlySpan<Flow>> deliver, Action<string> warn, TimeProvider clock)
    {
        _clock = clock;
        _context = new ReadContext($"interface {name}", options, deliver, warn);
        NameInspector? names = options.Names ? new NameInspector(_context.Emit, _context.Warn) : null;
        _meter = new FlowMeter(options.Tunnels, FlowTableLimits.Default, _context.Emit, names);
        _device = CaptureDevice.Open(name, filter, withPayloads: options.Names);
        if (!Enum.IsDefined(_device.Link))
        {
            _device.Dispose();
            throw new InputException($"Cannot capture on '{name}': its link type, {(int)_device.Link}, is not read.");
        }
    }

    /// <summary>The longest time from a flow's start to its delivery, in microseconds, while the capture keeps up.</summary>
    public static long Delay => FlowTableLimits.Default.Active + (2 * BufferDelay);

    /// <summary>Some packets were read: how many, and how many of them went into flows.</summary>
    public event Action<long, long>? Captured;

    public LiveCaptureCounters Counters { get; } = new();

    /// <summary>Captures on the calling thread until cancelled, and then delivers the flows that are still open.</summary>
    /// <exception cref="InputException">The interface has gone.</exception>
    public void Run(CancellationToken stop)
    {
        try
        {
            while (!stop.IsCancellationRequested)
            {
                bool drained = ReadBatch();
                if (drained)
                    _meter.Advance(EventTime.From(_clock.GetUtcNow()) - BufferDelay);
                UpdateCounters();
                _context.Flush();
                if (drained)
                    stop.WaitHandle.WaitOne(IdleWait);
            }

            ReadBatch();
        }
        catch (InputException)
        {
            DeliverOpenFlows();
            throw;
        }

        DeliverOpenFlows();
    }

    public void Dispose() => _device.Dispose();

    // Whether the buffer was emptied.
    private bool ReadBatch()
    {
        int taken = 0, metered = 0;
        for (; taken < PacketsPerBatch && _device.TryRead(out Frame frame); taken++)
        {
            Decoded decoded = _meter.Add(frame);
            metered += decoded == Decoded.Ip ? 1 : 0;
            Counters.Malformed += decoded > Decoded.NotIp ? 1 : 0;
            Counters.Packets++;
        }

        if (taken > 0)
            Captured?.Invoke(taken, metered);
        return taken < PacketsPerBatch;
    }

    private void DeliverOpenFlows()
    {
        _meter.Flush();
        _context.Flush();
    }

    private void UpdateCounters()
    {
        CaptureDrops drops = _device.Drops;
        if (Counters.DroppedByKernel == 0 && drops.Kernel > 0)
            _context.Warn("packets come faster than they are read, and some are lost; narrow the capture filter");
        Counters.DroppedByKernel += unchecked(drops.Kernel - _drops.Kernel);
        Counters.DroppedByInterface += unchecked(drops.Interface - _drops.Interface);
        (_drops, Counters.Shed, Counters.Conversations) = (drops, _meter.Shed, _meter.Conversations);
    }
}
