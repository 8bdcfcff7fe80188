using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network;
using FlowGuard.Detection.Network.Movement;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Detection by each host's behaviour. Flows become connections, the shards count them and score their conversations, and what
/// is unusual there becomes anomalies. The evidence against a host makes an alert or a lead, and feeds the moving test.
/// </summary>
internal sealed class HostDetector : IDetector
{
    private const double MovementShare = 0.1;

    private readonly ConnectionBuilder _builder = new();
    private readonly ConnectionBuffer _buffer = new();
    private readonly OutageWatch _outages;
    private long _time;

    public HostDetector(DetectorContext context)
    {
        Interval = Measure.StepsPerInterval * context.StepLength;
        Baseline = new SharedBaseline(context.Options, context.Library, _builder.Contacts);
        Shards = new ShardSet(Baseline, context.StepLength);
        Judge = new AnomalyJudge(context.Share(1 - MovementShare), Baseline, Shards);
        Explainer = new HostExplainer(Baseline, Shards, Judge, context.StepLength);
        Movement = new MovementWatch(context.Share(MovementShare), Interval);
        _outages = new OutageWatch(Shards, context.Options.IsEnabled(DetectorNames.Outage));
        Judge.Ended = Explainer.Record;
    }

    public string Name => DetectorNames.Host;

    public int Version => 4;

    /// <summary>The span of a count, at whose end the moving test takes its step.</summary>
    public long Interval { get; }

    public SharedBaseline Baseline { get; }

    public ShardSet Shards { get; }

    public AnomalyJudge Judge { get; }

    public HostExplainer Explainer { get; }

    public MovementWatch Movement { get; }

    /// <summary>The connections of the step that was last tested.</summary>
    public ReadOnlyMemory<Connection> Latest { get; private set; }

    /// <inheritdoc cref="LongFlowSplitter.HasPieceBefore"/>
    public bool HasPieceBefore(long time) => _builder.HasPieceBefore(time);

    public void Observe(Step step, List<Finding> findings)
    {
        _buffer.Clear();
        Test(step, Prepare(step, _buffer), findings);
    }

    /// <summary>The first half of observing a step. It may run on another thread, and some steps ahead of the second.</summary>
    public Memory<Connection> Prepare(in Step step, ConnectionBuffer buffer)
    {
        if (!step.InMaintenance)
            return _builder.Build(step, buffer);
        _builder.Interrupt();
        return default;
    }

    /// <summary>The second half, which takes what the first returned.</summary>
    public void Test(in Step step, Memory<Connection> connections, List<Finding> findings)
    {
        Explainer.Recorder?.CountHidden(step);
        if (step.InMaintenance)
        {
            InterruptTests();
            return;
        }

        _time = step.End;
        Baseline.Advance(step.Age, step.Learning);
        if (Shards.IsSurveyDue)
        {
            Baseline.Services.FitIfDue(Baseline.Clock.Now);
            Survey();
        }

        Latest = connections;
        if (!connections.IsEmpty)
            Test(connections, findings);
        Shards.EndStep(_time);
        if (_time % Interval != 0)
            return;
        if (Shards.Part is null
            && Movement.Observe(step.Learning ? [] : Judge.Open, Judge.Calibrator.Ordinary, _time) is { } moved)
            Judge.Report(moved, _time, findings);
        Judge.Expire(_time);
        _outages.Expire(_time);
        Judge.Leads.Expire(_time);
    }

    public void FinishLearning()
    {
        foreach (Shard shard in Shards.All)
            shard.Interrupt();
        Judge.Expire(long.MaxValue);
        Baseline.FinishLearning();
        Survey();
    }

    public void Interrupt()
    {
        _builder.Interrupt();
        InterruptTests();
    }

    public void Transfer(Archive archive)
    {
        if (archive.Version == 1)
        {
            LoadFormat1(archive);
            return;
        }

        archive.Value(ref _time);
        foreach (IArchived part in (IArchived[])[_builder, Baseline, Shards, _outages, Judge, Movement, Judge.Leads])
            part.Transfer(archive);
    }

    public void Read(List<Reading> readings)
    {
        Judge.Read(readings, since: _time - Interval);
        _builder.Read(readings);
        Shards.Read(readings);
        Movement.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [Shards.Describe(), Baseline.Services.Describe(), Movement.Describe()];

    private void Test(Memory<Connection> connections, List<Finding> findings)
    {
        Baseline.Observe(connections.Span);
        _outages.Observe(connections.Span, _time);
        Shards.Observe(connections);
        Movement.Learn(Shards.Part is null ? connections.Span : []);
        List<Anomaly> grown = Judge.Judge(connections.Span, _time, findings);
        Explainer.Recorder?.Observe(connections.Span, grown, Judge.Calibrator.Ordinary, Baseline.Clock.IsLearning);
    }

    private void LoadFormat1(Archive archive)
    {
        List<Profile> profiles = [];
        int now = Format1Hosts.Load(archive, new Format1Hosts.Parts(
            _builder.Contacts.LoadFormat1Contacts,
            _builder.Contacts.LoadFormat1Peers,
            from => profiles.Add(Profile.LoadFormat1(from)),
            Movement.Transfer,
            from => new FlowDetail().Transfer(from),
            from => new AgingBloomFilter(wordsLog2: 15).Transfer(from)));
        Baseline.CatchUp(now, isLearning: false);
        Shards.Adopt(profiles);
        Judge.Calibrate();
    }

    private void InterruptTests()
    {
        Movement.Interrupt();
        _outages.Expire(long.MaxValue);
        foreach (Shard shard in Shards.All)
            shard.Interrupt();
        Judge.Expire(long.MaxValue);
    }

    private void Survey()
    {
        Shards.Survey();
        Judge.Calibrate();
    }
}
