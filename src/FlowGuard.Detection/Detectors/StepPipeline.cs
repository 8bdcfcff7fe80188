using System.Diagnostics;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Lets the host detector work through earlier steps on another core, while the caller pairs later ones, makes their
/// connections and runs the other detectors on them. Steps go over in batches, since most are too small to be worth waking a
/// thread for. Each detector sees the same steps as it would alone, and findings and notices come back on the caller's thread,
/// in order.
/// </summary>
/// <param name="detectors">The detectors.</param>
/// <param name="judged">Takes each step with its findings.</param>
/// <param name="notice">Takes the notices that <see cref="TryHold"/> has held.</param>
internal sealed class StepPipeline(DetectorSet detectors, Action<Step, List<Finding>> judged, Action<string> notice)
{
    // A batch takes a few milliseconds, and still fits the processor's cache.
    private const int BatchFlows = 2048;

    // Enough to outlast a refit of the laws. Larger steps wait fewer at a time.
    private const int MostWaitingFlows = 16 * BatchFlows;

    // Longer than the part of a batch that cannot be shared usually takes.
    private static readonly TimeSpan LongestSpin = TimeSpan.FromMilliseconds(2);

    [ThreadStatic]
    private static Batch? _running;

    private readonly SharedWork _shared = detectors.Hosts.Baseline.Work;
    private readonly Queue<Batch> _waiting = new();
    private readonly Stack<Batch> _spare = new();
    private readonly List<Finding> _findings = [];
    private Batch? _filling;
    private Task _last = Task.CompletedTask;

    /// <summary>Keeps a notice for later if it is made on the pipeline's other thread.</summary>
    public static bool TryHold(string notice)
    {
        _running?.Notices.Add(notice);
        return _running is not null;
    }

    public void Add(in Step step)
    {
        Batch batch = _filling ??= _spare.TryPop(out Batch? spare) ? spare : new Batch();
        foreach (IDetector detector in detectors.All)
        {
            if (detector != detectors.Hosts)
                detector.Observe(step, batch.OfNetwork);
        }

        batch.Add(step, detectors.Hosts);
        if (batch.Size + batch.Steps.Count >= BatchFlows)
            Send();
        while (_waiting.TryPeek(out Batch? first) && (first.Work.IsCompleted || IsWaitingOver(MostWaitingFlows)))
            Receive();
    }

    /// <summary>Returns once every step has been judged.</summary>
    public void Drain()
    {
        Send();
        while (_waiting.Count > 0)
            Receive();
        _shared.Helpers = Environment.ProcessorCount - 1;
    }

    private bool IsWaitingOver(int flows) =>
        _waiting.Count > 1 && _waiting.Count * Math.Max(BatchFlows, _waiting.Peek().Size) > flows;

    private void Send()
    {
        if (_filling is not { } batch)
            return;
        _filling = null;

        // The caller has a core of its own, and helps when it has to wait.
        _shared.Helpers = Environment.ProcessorCount - 2;
        batch.Work = _last = _last.ContinueWith(
            _ => Run(batch), CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
        _waiting.Enqueue(batch);
    }

    private void Run(Batch batch)
    {
        _running = batch;
        try
        {
            foreach ((Step step, PreparedStep prepared, _) in batch.Steps)
            {
                detectors.Hosts.Test(step, prepared, batch.OfHosts);
                batch.HostEnds.Add(batch.OfHosts.Count);
            }
        }
        finally
        {
            _running = null;
        }
    }

    private void HelpUntil(Task done)
    {
        for (long idleSince = Stopwatch.GetTimestamp(); !done.IsCompleted;)
        {
            if (_shared.TryHelp())
                idleSince = Stopwatch.GetTimestamp();
            else if (Stopwatch.GetElapsedTime(idleSince) < LongestSpin)
                Thread.Yield();
            else
                Task.WaitAny([done], LongestSpin);
        }
    }

    private void Receive()
    {
        Batch batch = _waiting.Dequeue();
        HelpUntil(batch.Work);
        batch.Work.GetAwaiter().GetResult();
        batch.Notices.ForEach(notice);
        for (int i = 0, host = 0, network = 0; i < batch.Steps.Count; i++)
        {
            _findings.Clear();
            while (host < batch.HostEnds[i])
                _findings.Add(batch.OfHosts[host++]);
            while (network < batch.Steps[i].NetworkEnd)
                _findings.Add(batch.OfNetwork[network++]);
            judged(batch.Steps[i].Step, _findings);
        }

        batch.Clear();
        _spare.Push(batch);
    }

    private sealed class Batch
    {
        private readonly ConnectionBuffer _connections = new();
        private Flow[] _flows = new Flow[2 * BatchFlows];
        private int _kept;

        /// <summary>Its records, or its connections where long flows make those more.</summary>
        public int Size => Math.Max(_kept, _connections.Count);

        /// <summary>Copies of the steps, each with the end of its findings in <see cref="OfNetwork"/>.</summary>
        public List<(Step Step, PreparedStep Prepared, int NetworkEnd)> Steps { get; } = [];

        public List<Finding> OfNetwork { get; } = [];

        public List<Finding> OfHosts { get; } = [];

        public List<int> HostEnds { get; } = [];

        public List<string> Notices { get; } = [];

        public Task Work { get; set; } = Task.CompletedTask;

        public void Add(in Step step, HostDetector hosts)
        {
            Step copy = step with { Records = Keep(step.Records), Names = Keep(step.Names) };
            if (step.Unsuppressed is { } sifted)
                copy = copy with { Unsuppressed = Keep(sifted) };
            Steps.Add((copy, hosts.Prepare(copy, _connections), OfNetwork.Count));
        }

        public void Clear()
        {
            _kept = 0;
            _connections.Clear();
            Steps.Clear();
            OfNetwork.Clear();
            OfHosts.Clear();
            HostEnds.Clear();
            Notices.Clear();
        }

        // The earlier steps keep the array that they are in.
        private ReadOnlyMemory<Flow> Keep(ReadOnlyMemory<Flow> flows)
        {
            if (_kept + flows.Length > _flows.Length)
                _flows = GC.AllocateUninitializedArray<Flow>((_kept + flows.Length) * 5 / 4);
            Memory<Flow> copy = _flows.AsMemory(_kept, flows.Length);
            flows.CopyTo(copy);
            _kept += flows.Length;
            return copy;
        }
    }
}
