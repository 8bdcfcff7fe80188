using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Connections.Pairing;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>
/// Flows and event time go in, incident events come out. What comes out depends only on which flows fall in which
/// step: there is no I/O, wall clock or unseeded randomness. One thread uses an engine at a time.
/// </summary>
public sealed class Engine
{
    internal const long DefaultStepLength = 10 * EventTime.Second;

    /// <summary>After this long without a flow, incidents have closed, and the engine skips to the next flow.</summary>
    internal const long LongestSilence = Finding.Quiet;

    private readonly DetectorSet _detectors;
    private readonly OpenSteps _open;
    private readonly OpenNames _names = new();
    private readonly FlowPairing _pairing = new();
    private readonly FeedQuality _quality = new();
    private readonly LearningPeriod _learning;
    private readonly IncidentTracker _incidents;
    private readonly StepPipeline _pipeline;
    private readonly EngineState _state;
    private PartRole? _part;
    private MergerRole? _merger;
    private bool _finishing, _isPipelined;
    private long _late, _closedEarly, _byLibrary;
    private (long Learned, long Judged, long InMaintenance) _use;

    /// <summary>Makes an engine that learns for <see cref="DetectionOptions.Learning"/>, and then detects.</summary>
    /// <exception cref="ArgumentException">The options have mistakes.</exception>
    /// <exception cref="InputException">They name a library that cannot be read.</exception>
    public Engine(DetectionOptions options)
        : this(options, DefaultStepLength)
    {
    }

    /// <param name="options">The settings.</param>
    /// <param name="stepLength">A divisor of one minute.</param>
    /// <param name="library">In place of the one that the settings name.</param>
    internal Engine(DetectionOptions options, long stepLength, Library? library = null)
    {
        if (options.Validate().FirstOrDefault() is { } mistake)
            throw new ArgumentException(mistake, nameof(options));
        StepLength = stepLength;
        UsesNames = options.Names;
        _open = new OpenSteps(stepLength);
        _learning = new LearningPeriod(EventTime.From(options.Learning));
        _incidents = new IncidentTracker(options, () => Home, change => IncidentChanged?.Invoke(change));
        library ??= LibraryFile.Of(options);
        _detectors = DetectorList.Create(new DetectorContext(options, library, stepLength, options.AlertBudgetPerDay, Notice));
        _detectors.Hosts.Judge.IsSuppressed = (finding, time) => _incidents.Rules.Suppresses(finding, time);
        _pipeline = new StepPipeline(_detectors, _incidents.Observe, Notice);
        _state = new EngineState(_learning, _pairing, _detectors, _open, _names, _incidents);
        Hosts = new HostQueries(_detectors.Hosts, _incidents, () => Home);
        Home = options.Home.Count > 0 ? new HomeNetworks(options.Home.Select(Subnet.Parse)) : null;
    }

    /// <summary>An incident opened, was updated or closed.</summary>
    public event Action<IncidentEvent>? IncidentChanged;

    /// <summary>Something that the operator should know, such as the end of learning or what the records lack.</summary>
    public event Action<string>? Noticed;

    /// <summary>A step was closed; the argument is its end.</summary>
    internal event Action<long>? StepClosed;

    /// <summary>The end of the last closed step, in microseconds since 1970 UTC; 0 before the first.</summary>
    public long Clock { get => _state.Clock; private set => _state.Clock = value; }

    /// <summary>Whether the engine is still learning, and so reports only what the library alone finds.</summary>
    public bool IsLearning => !_learning.IsOver;

    /// <summary>How far learning has come, from 0 to 1.</summary>
    public double LearningProgress => _learning.Progress;

    internal long StepLength { get; }

    /// <inheritdoc cref="DetectionOptions.Names"/>
    internal bool UsesNames { get; }

    /// <summary>The open incidents as they stand, such as those of a saved state.</summary>
    internal IEnumerable<IncidentEvent> OpenIncidents => _incidents.OpenIncidents;

    /// <summary>Rare behaviour that stayed under the alert threshold, best first.</summary>
    internal IReadOnlyList<Lead> Leads => [.. _detectors.Hosts.CurrentLeads().Select(_incidents.Annotated)];

    /// <summary>How long a lead is kept: a day, unless the whole of an input is wanted.</summary>
    internal long KeepLeadsFor { set => _detectors.Hosts.Judge.Leads.KeepFor = value; }

    /// <summary>What became of the flows of the steps closed since the engine was made or loaded.</summary>
    internal (long Learned, long Judged, long InMaintenance) FlowUse => _use;

    /// <summary>How many of the flows that were learned from were judged meanwhile, by the library alone.</summary>
    internal long FlowsJudgedByLibrary => _byLibrary;

    /// <summary>Null until they are known.</summary>
    internal HomeNetworks? Home { get => _state.Home; private set => _state.Home = value; }

    /// <inheritdoc cref="LearningPeriod.Caveat"/>
    internal string? BaselineCaveat => _learning.Caveat;

    internal HostQueries Hosts { get; }

    // False while it only learns, which is after its opening or without one.
    private bool IsJudging => !IsLearning || _detectors.Hosts.Baseline.Opening.IsOnAt(_learning.Observed);

    /// <summary>Opens a model or a saved state. Home networks in the options replace the saved ones.</summary>
    /// <param name="input">What <see cref="SaveModel"/> or <see cref="SaveState"/> wrote.</param>
    /// <param name="options">The settings to go on with.</param>
    /// <param name="name">What error messages call the input.</param>
    /// <exception cref="InputException">The input is not a model, is damaged, or is from a newer version.</exception>
    public static Engine Load(Stream input, DetectionOptions options, string name) => StateFile.Read(input, name, reader =>
    {
        var engine = new Engine(options, reader.ReadInt64());
        if (!engine._state.Load(reader))
        {
            engine.Interrupt();
            engine._detectors.Hosts.Judge.Leads.Clear();
        }

        return engine;
    });

    /// <summary>Ends learning if it still goes on, and writes the baseline, for use on traffic of any time.</summary>
    public void SaveModel(Stream output)
    {
        if (IsLearning)
            FinishLearning();
        Save(output, withPosition: false);
    }

    /// <summary>Writes everything, so that a loaded engine goes on exactly as this one would.</summary>
    public void SaveState(Stream output) => Save(output, withPosition: true);

    /// <summary>
    /// Adds flows, in any order, to their steps. One from before <see cref="Clock"/> is judged whole in the next step.
    /// </summary>
    public void Add(ReadOnlySpan<Flow> flows)
    {
        foreach (ref readonly Flow flow in flows)
            Add(flow);
    }

    /// <inheritdoc cref="Add(ReadOnlySpan{Flow})"/>
    public void Add(in Flow flow) => Add(flow, flow.Start);

    /// <summary>Adds a flow to the step of a time. One that is late for its own step keeps its times.</summary>
    internal void Add(in Flow flow, long time)
    {
        time = time < Clock || time > EventTime.Latest ? Clock : time;
        if (flow.IsName)
        {
            if (UsesNames)
                _names.Add(flow with { Start = time });
            return;
        }

        if (time == flow.Start)
        {
            _open.Add(flow, time);
        }
        else
        {
            Flow placed = LateFlows.InStep(flow, time - (time % StepLength), StepLength);
            _late += placed.IsLate ? 1 : 0;
            _open.Add(placed, time);
        }

        if (_open.IsFull)
        {
            _closedEarly++;
            AdvanceTo(_open.Steps[0].Start + StepLength);
        }
    }

    /// <summary>Says that flows may come hours after their names, as in a stream.</summary>
    internal void ExpectLateFlows() => _detectors.Hosts.KeepNamesOfConnections();

    /// <summary>Says that so many flows of one step are about to be added.</summary>
    internal void Expect(int flows) => _open.Reserve(flows);

    /// <summary>Adds flows that come in order of start time, closing each step as they pass it.</summary>
    internal void Replay(ReadOnlySpan<Flow> flows)
    {
        long stepEnd = 0;
        foreach (ref readonly Flow flow in flows)
        {
            if (flow.Start >= stepEnd && !flow.IsName)
            {
                AdvanceTo(flow.Start);
                stepEnd = flow.Start - (flow.Start % StepLength) + StepLength;
            }

            Add(flow);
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
        if (Home is null && !FindHome(_open.IsFull ? long.MaxValue : time))
            return;
        while (true)
        {
            bool hasFlows = _open.Steps.Count > 0, asleep = _state.Silence >= LongestSilence;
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
            if (Home is null)
                FindHome(long.MaxValue);
            AdvanceTo(_open.Steps[^1].Start + StepLength);
        }

        if (_pairing.IsWaiting)
            AdvanceTo(Clock + StepLength);
        while (IsJudging && _state.Silence < LongestSilence && HasLongFlows())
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

    /// <summary>Takes the rules, maintenance windows, names and verdicts of newer settings.</summary>
    internal void UpdateRules(DetectionOptions options)
    {
        _incidents.Update(options);
        _detectors.Hosts.Judge.Confirm(new ConfirmedBehaviours(options.Confirmed), Clock);
        _detectors.Policy.Update(options);
    }

    /// <summary>Announces an event of a silent feed or exporter, unless a rule silences its incident.</summary>
    internal void AnnounceSilence(IncidentEvent change) => _incidents.AnnounceSilence(change);

    /// <summary>From now on, judges only some hosts and makes no incident. It needs all flows to and from those hosts.</summary>
    /// <param name="part">The hosts. Flows between others only show that time goes on.</param>
    /// <param name="report">Takes the report of each step that has something to tell, which is valid during the call.</param>
    internal void JudgePart(HostPart part, Action<StepReport> report)
    {
        _detectors.Hosts.JudgePart(part);
        _state.PartSince ??= _learning.Observed;
        _part = new PartRole(_detectors, part, _state.PartSince.Value, report);
    }

    /// <summary>From now on, takes reports in place of flows.</summary>
    internal void MergeParts() => _merger = new MergerRole(_detectors, _incidents, _state.Strangers ??= new());

    /// <summary>Closes a step, which must not be before <see cref="Clock"/>, with all the parts' reports of it.</summary>
    internal void Merge(IReadOnlyList<StepReport> reports)
    {
        long start = reports[0].Start;
        Home ??= new HomeNetworks(reports.SelectMany(report => report.Home).Distinct());
        AdvanceTo(start);
        _merger!.Reports = reports;
        _merger.AddSamples(_open);
        AdvanceTo(start + StepLength);
        _merger.Reports = [];

        // After a long silence, a step without flows is passed over.
        foreach (StepReport report in Clock > start ? [] : reports)
            MergeLate(report);
    }

    /// <summary>Takes the findings of a report that has missed its step, as if they were of the last one.</summary>
    internal void MergeLate(StepReport report)
    {
        long end = Clock > 0 ? Clock : report.Start + StepLength;
        HomeNetworks home = Home ?? new HomeNetworks(report.Home);
        _incidents.Observe(
            new Step { Start = end - StepLength, End = end, Records = default, Home = home },
            _merger!.WithoutRoutine(report.Findings, home, end));
    }

    /// <summary>From now on, hands conversations to the fitting program and scores none.</summary>
    internal void RecordInputs(InputRecorder recorder) => _detectors.Hosts.Baseline.Recorder = recorder;

    /// <summary>The same for the conversations of the opening.</summary>
    internal void RecordOpening(InputRecorder recorder) => _detectors.Hosts.Baseline.OpeningRecorder = recorder;

    /// <summary>Judges nothing before learning has ended, in an engine that is only trained.</summary>
    internal void SkipOpening() => _detectors.Hosts.Baseline.Opening.Skip();

    /// <summary>Spares the work on what hosts usually do, in an engine that will neither explain nor be saved.</summary>
    internal void KeepNoSummaries() => _detectors.Hosts.Baseline.KeepsSummaries = false;

    /// <summary>False where another engine of the same network judges the host. Any thread may ask.</summary>
    internal bool Judges(Address host) => _merger is null && _detectors.Hosts.Shards.Part?.Has(host) != false;

    /// <summary>The current statistics, table sizes and counts.</summary>
    internal List<Reading> Read()
    {
        List<Reading> readings =
        [
            new(ReadingKind.Table, "open_step_flows", _open.FlowCount, High: OpenSteps.FlowLimit),
            new(ReadingKind.Table, "open_names", _names.Count, High: OpenNames.Limit),
            new(ReadingKind.Count, "names_shed", _names.Shed),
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
            $"Home networks: {Home?.ToString() ?? "not known yet"}",
        ]),
        .. _detectors.All.SelectMany(detector => detector.Describe()),
    ];

    private void Notice(string message)
    {
        if (!StepPipeline.TryHold(message))
            Noticed?.Invoke(message);
    }

    private void Save(Stream output, bool withPosition) => StateFile.Write(output, writer =>
    {
        writer.Write(StepLength);
        _state.Save(writer, withPosition);
    });

    // Reports hold connections, which are paired already.
    private Memory<Flow> Pair(Memory<Flow> records, long start, bool isLast) =>
        _merger is not null ? records : _pairing.Pair(_part?.OfOwnHosts(records) ?? records, start, start + StepLength, isLast);

    // Returns how many flows the step had.
    private int Judge(in Step step)
    {
        if (_merger is not null)
            return _merger.Judge(step);
        if (_part is not null)
            _part.Report(step);
        else if (_isPipelined)
            _pipeline.Add(step);
        else
            _incidents.Observe(step, _detectors.Observe(step));
        return step.Records.Length;
    }

    private bool FindHome(long time)
    {
        if (HomeInference.Infer(_open.Steps, time, StepLength) is not { } inferred)
            return false;
        if (inferred.Count > 0)
            Notice("The traffic is not on private addresses, "
                + $"so home is taken to be {string.Join(", ", inferred)}; --home sets it.");
        Home = inferred.Count == 0 ? HomeNetworks.Private : new HomeNetworks([.. inferred, .. HomeNetworks.Private.Subnets]);
        return true;
    }

    private void Close(long start, OpenStep? arrived)
    {
        if (arrived is not null)
        {
            // Silence counts as observed only once traffic resumes soon after, so that a stray timestamp uses up no learning.
            _learning.Count(_state.Silence < LongestSilence ? _state.Silence : 0, 0);
            if (IsLearning && _learning.IsComplete)
                FinishLearning();
        }

        bool isLast = _finishing && _open.Steps.Count == 0;
        Memory<Flow> flows = Pair(arrived?.InOrder() ?? default, start, isLast);
        ReadOnlyMemory<Flow> names = _names.TakeBefore(start + StepLength);
        var step = new Step
        {
            Start = start,
            End = start + StepLength,
            Records = flows,
            Names = names,
            Unsuppressed = _incidents.Rules.Sift(flows.Span, start, names.Span, _pairing.GaveLate),
            Home = Home!,
            Age = _learning.Observed,
            Learning = IsLearning,
            InMaintenance = _incidents.Rules.InMaintenance(start),
            Late = arrived?.Late ?? 0,
            HasLate = _pairing.GaveLate,
        };
        _quality.Observe(step, Notice);
        int count = Judge(step);

        Clock = step.End;
        (step.InMaintenance ? ref _use.InMaintenance : ref step.Learning ? ref _use.Learned : ref _use.Judged) += count;
        _byLibrary += step is { Learning: true, InMaintenance: false } && IsJudging ? count : 0;
        _state.Silence = arrived is null ? _state.Silence + StepLength : 0;
        if (arrived is not null && !step.InMaintenance)
            _learning.Count(StepLength, count);
        StepClosed?.Invoke(Clock);
        if (_state.Silence < LongestSilence)
            return;
        if (IsJudging && (HasLongFlows() || AwaitsConversations()))
            _state.Silence = 0;
        else
            Interrupt();
    }

    // The later minutes of a long flow are traffic, as they would be had the exporter cut it.
    private bool HasLongFlows() => _detectors.Hosts.HasPieceBefore(Clock + LongestSilence);

    // A conversation that has alerted may have a pause longer than the silence, on a network that has little else.
    private bool AwaitsConversations()
    {
        _pipeline.Drain();
        return _incidents.HasOpen || _detectors.Hosts.AwaitsConversations;
    }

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
        _state.Silence = LongestSilence;
        foreach (IDetector detector in _detectors.All)
            detector.Interrupt();
    }
}
