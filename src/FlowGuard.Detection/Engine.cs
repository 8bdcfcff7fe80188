using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>
/// Flows and event time go in, incident events come out. What comes out depends only on which flows fall in which
/// step: there is no I/O, wall clock or unseeded randomness. One thread uses an engine at a time.
/// </summary>
public sealed partial class Engine
{
    internal const long DefaultStepLength = 10 * EventTime.Second;

    /// <summary>After this long without a flow, incidents have closed, and the engine skips to the next flow.</summary>
    internal const long LongestSilence = Finding.Quiet;

    private readonly DetectorSet _detectors;
    private readonly OpenSteps _open;
    private readonly FlowPairing _pairing = new();
    private readonly FeedQuality _quality = new();
    private readonly LearningPeriod _learning;
    private readonly IncidentTracker _incidents;
    private readonly StepPipeline _pipeline;
    private HomeNetworks? _home;
    private bool _finishing, _isPipelined;
    private long _silence = LongestSilence, _late, _closedEarly;
    private (long Learned, long Judged, long InMaintenance) _use;

    /// <summary>Makes an engine that learns for <see cref="DetectionOptions.Learning"/>, and then detects.</summary>
    /// <exception cref="ArgumentException">The options have mistakes.</exception>
    public Engine(DetectionOptions options)
        : this(options, DefaultStepLength)
    {
    }

    internal Engine(DetectionOptions options, long stepLength)
    {
        if (options.Validate().FirstOrDefault() is { } mistake)
            throw new ArgumentException(mistake, nameof(options));
        StepLength = stepLength;
        _open = new OpenSteps(stepLength);
        _learning = new LearningPeriod(EventTime.From(options.Learning));
        _incidents = new IncidentTracker(options, change => IncidentChanged?.Invoke(change));
        _home = options.Home.Count > 0 ? new HomeNetworks(options.Home.Select(Subnet.Parse)) : null;
        _detectors = DetectorList.Create(new DetectorContext(options, stepLength, options.AlertBudgetPerDay, Notice));
        _detectors.Hosts.IsSuppressed = (finding, time) => _incidents.Rules.Suppresses(finding, time);
        _pipeline = new StepPipeline(_detectors, _incidents.Observe, Notice);
    }

    /// <summary>An incident opened, was updated or closed.</summary>
    public event Action<IncidentEvent>? IncidentChanged;

    /// <summary>Something that the operator should know, such as the end of learning or what the records lack.</summary>
    public event Action<string>? Noticed;

    /// <summary>A step was closed; the argument is its end.</summary>
    internal event Action<long>? StepClosed;

    /// <summary>The end of the last closed step, in microseconds since 1970 UTC; 0 before the first.</summary>
    public long Clock { get; private set; }

    /// <summary>Whether the engine is still learning, and so reports nothing.</summary>
    public bool IsLearning => !_learning.IsOver;

    /// <summary>How far learning has come, from 0 to 1.</summary>
    public double LearningProgress => _learning.Progress;

    internal long StepLength { get; }

    /// <summary>The open incidents as they stand, such as those of a saved state.</summary>
    internal IEnumerable<IncidentEvent> OpenIncidents => _incidents.OpenIncidents;

    /// <summary>Rare behaviour that stayed under the alert threshold, best first.</summary>
    internal IReadOnlyList<Lead> Leads => [.. _detectors.Hosts.CurrentLeads().Select(lead => lead.With(Names))];

    /// <summary>How long a lead is kept: a day, unless the whole of an input is wanted.</summary>
    internal long KeepLeadsFor { set => _detectors.Hosts.Leads.KeepFor = value; }

    /// <summary>What became of the flows of the steps closed since the engine was made or loaded.</summary>
    internal (long Learned, long Judged, long InMaintenance) FlowUse => _use;

    /// <summary>Null until they are known.</summary>
    internal HomeNetworks? Home => _home;

    /// <inheritdoc cref="LearningPeriod.Caveat"/>
    internal string? BaselineCaveat => _learning.Caveat;

    /// <summary>
    /// Adds flows, in any order, to their steps. One from before <see cref="Clock"/> is counted and folded into the open step.
    /// </summary>
    public void Add(ReadOnlySpan<Flow> flows)
    {
        foreach (ref readonly Flow flow in flows)
            Add(flow, late: false);
    }

    /// <inheritdoc cref="Add(ReadOnlySpan{Flow})"/>
    public void Add(in Flow flow) => Add(flow, late: false);

    /// <summary>Adds a flow that the caller may already have moved to a later step.</summary>
    internal void Add(in Flow flow, bool late)
    {
        if (flow.Start < Clock || flow.Start > EventTime.Latest)
        {
            Add(flow with { Start = Clock }, late: true);
            return;
        }

        _late += late ? 1 : 0;
        _open.Add(flow, late);
        if (_open.IsFull)
        {
            _closedEarly++;
            AdvanceTo(_open.Steps[0].Start + StepLength);
        }
    }

    /// <summary>Says that so many flows of one step are about to be added.</summary>
    internal void Expect(int flows) => _open.Reserve(flows);

    /// <summary>Adds flows that come in order of start time, closing each step as they pass it.</summary>
    internal void Replay(ReadOnlySpan<Flow> flows)
    {
        long stepEnd = 0;
        foreach (ref readonly Flow flow in flows)
        {
            if (flow.Start >= stepEnd)
            {
                AdvanceTo(flow.Start);
                stepEnd = flow.Start - (flow.Start % StepLength) + StepLength;
            }

            Add(flow, late: false);
        }
    }

    /// <summary>The same for batches up to an empty one, on more than one core. Events may come some steps later.</summary>
    internal void Replay(Func<Span<Flow>> next)
    {
        // Whoever looks at the engine after each step needs the detectors to be at that step.
        _isPipelined = StepClosed is null && Environment.ProcessorCount > 1;
        while (next() is { IsEmpty: false } batch)
            Replay(batch);
        _isPipelined = false;
        _pipeline.Drain();
    }

    /// <summary>Closes the steps that end by a time, in microseconds since 1970 UTC. Nothing else moves the clock.</summary>
    public void AdvanceTo(long time)
    {
        if (_home is null && !FindHome(_open.IsFull ? long.MaxValue : time))
            return;
        while (true)
        {
            bool hasFlows = _open.Steps.Count > 0, asleep = _silence >= LongestSilence;
            long start = !asleep ? Clock : hasFlows ? _open.Steps[0].Start : long.MaxValue;
            if (start > time - StepLength)
                return;
            Close(start, hasFlows && _open.Steps[0].Start == start ? _open.TakeEarliest() : null);
        }
    }

    /// <summary>The input has ended: closes every step that holds flows, and then every incident.</summary>
    public void Finish()
    {
        _finishing = true;
        if (_open.Steps.Count > 0)
        {
            if (_home is null)
                FindHome(long.MaxValue);
            AdvanceTo(_open.Steps[^1].Start + StepLength);
        }

        if (_pairing.IsWaiting)
            AdvanceTo(Clock + StepLength);
        while (!IsLearning && _silence < LongestSilence && HasLongFlows())
            AdvanceTo(Clock + StepLength);
        _finishing = false;
        _incidents.CloseAll(Clock);
    }

    /// <summary>Finishes, and lets the next flows be of any time. The baseline stays.</summary>
    internal void Rewind()
    {
        Finish();
        Interrupt();
        Clock = 0;
    }

    /// <summary>Sets the time to learn for, of which less must have passed.</summary>
    internal void LearnFor(long time) => _learning.Length = time;

    /// <summary>Takes the suppression rules, maintenance windows and names of newer settings.</summary>
    internal void UpdateRules(DetectionOptions options) => _incidents.Update(options);

    /// <summary>The current statistics, table sizes and counts.</summary>
    internal List<Reading> Read()
    {
        List<Reading> readings =
        [
            new(ReadingKind.Table, "open_step_flows", _open.FlowCount, High: OpenSteps.FlowLimit),
            new(ReadingKind.Count, "flows_late", _late),
            new(ReadingKind.Count, "flows_reported_twice", _pairing.Repeats),
            new(ReadingKind.Count, "steps_closed_early", _closedEarly),
        ];
        _quality.Read(readings);
        _incidents.Read(readings);
        foreach (IDetector detector in _detectors.All)
            detector.Read(readings);
        return readings;
    }

    /// <summary>What has been learned, in words.</summary>
    internal List<BaselineSection> Describe() =>
    [
        new("Baseline",
        [
            $"{(IsLearning ? "Still learning, after" : "Has seen")} {Words.Count(_learning.Flows, "flow")} in "
                + $"{Words.Span(_learning.Observed)}, in steps of {Words.Span(StepLength)}",
            $"Home networks: {_home?.ToString() ?? "not known yet"}",
        ]),
        .. _detectors.All.SelectMany(detector => detector.Describe()),
    ];

    private void Notice(string message)
    {
        if (!StepPipeline.TryHold(message))
            Noticed?.Invoke(message);
    }

    private void Detect(in Step step)
    {
        if (_isPipelined)
            _pipeline.Add(step);
        else
            _incidents.Observe(step, _detectors.Observe(step));
    }

    private bool FindHome(long time)
    {
        if (HomeInference.Infer(_open.Steps, time, StepLength) is not { } inferred)
            return false;
        if (inferred.Count > 0)
            Notice("The traffic is not on private addresses, "
                + $"so home is taken to be {string.Join(", ", inferred)}; --home sets it.");
        _home = inferred.Count == 0 ? HomeNetworks.Private : new HomeNetworks([.. inferred, .. HomeNetworks.Private.Subnets]);
        return true;
    }

    private void Close(long start, OpenStep? arrived)
    {
        if (arrived is not null)
        {
            // Silence counts as observed only once traffic resumes soon after, so that a stray timestamp uses up no learning.
            _learning.Count(_silence < LongestSilence ? _silence : 0, 0);
            if (IsLearning && _learning.IsComplete)
                FinishLearning();
        }

        bool isLast = _finishing && _open.Steps.Count == 0;
        Memory<Flow> flows = Pair(arrived?.InOrder() ?? default, start, isLast);
        var step = new Step
        {
            Start = start,
            End = start + StepLength,
            Records = flows,
            Unsuppressed = _incidents.Rules.Sift(flows.Span, start),
            Home = _home!,
            Age = _learning.Observed,
            Learning = IsLearning,
            InMaintenance = _incidents.Rules.InMaintenance(start),
            Late = arrived?.Late ?? 0,
        };
        _quality.Observe(step, Notice);
        int count = Judge(step);

        Clock = step.End;
        (step.InMaintenance ? ref _use.InMaintenance : ref step.Learning ? ref _use.Learned : ref _use.Judged) += count;
        _silence = arrived is null ? _silence + StepLength : 0;
        if (arrived is not null && !step.InMaintenance)
            _learning.Count(StepLength, count);
        StepClosed?.Invoke(Clock);
        if (_silence < LongestSilence)
            return;
        if (!IsLearning && HasLongFlows())
            _silence = 0;
        else
            Interrupt();
    }

    // The later minutes of a long flow are traffic, as they would be had the exporter cut it.
    private bool HasLongFlows() => _detectors.Hosts.HasPieceBefore(Clock + LongestSilence);

    private void FinishLearning()
    {
        _pipeline.Drain();
        Notice(_learning.End());
        _detectors.FinishLearning();
    }

    private void Interrupt()
    {
        _pipeline.Drain();
        _incidents.CloseAll(Clock);
        _silence = LongestSilence;
        foreach (IDetector detector in _detectors.All)
            detector.Interrupt();
    }
}
