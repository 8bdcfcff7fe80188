using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network;
using FlowGuard.Detection.Network.Inbound;
using FlowGuard.Detection.Network.Movement;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Detection by each host's behaviour. Flows become connections, the shards count them and score their conversations, and what
/// is unusual there becomes anomalies. The evidence against a host makes an alert or a lead, and feeds the moving test.
/// </summary>
internal sealed class HostDetector : IDetector
{
    private const double MovementShare = 0.1;

    private readonly ConnectionBuilder _builder;
    private readonly ConnectionBuffer _buffer = new();
    private readonly OutageWatch _outages;
    private readonly OpeningJudge _opening;
    private long _time;

    public HostDetector(DetectorContext context)
    {
        _builder = new ConnectionBuilder(context.Options);
        Interval = Measure.StepsPerInterval * context.StepLength;
        Baseline = new SharedBaseline(context.Options, context.Library, _builder.Contacts);
        Shards = new ShardSet(Baseline, context.StepLength);
        Judge = new AnomalyJudge(context.Share(1 - MovementShare), Baseline, Shards);
        _opening = new OpeningJudge(context, Baseline, Shards, Judge);
        Sessions = new SessionWatch(context.Options, Baseline, Shards);
        Explainer = new HostExplainer(Baseline, Shards, Judge, _opening, Sessions, _builder.Identifier, context.StepLength);
        Movement = new MovementWatch(context.Share(MovementShare), Interval);
        _outages = new OutageWatch(Shards, context.Options.IsEnabled(DetectorNames.Outage));
        Judge.Ended = Explainer.Record;
        Sessions.Ended = Explainer.Record;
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

    public SessionWatch Sessions { get; }

    /// <summary>The connections of the step that was last tested.</summary>
    public ReadOnlyMemory<Connection> Latest { get; private set; }

    /// <summary>Whether a conversation that has alerted is expected to go on.</summary>
    public bool AwaitsConversations => Judge.Open.Concat(_opening.Open).Any(anomaly => anomaly.IsStillCalling);

    /// <summary>The name that the host at an address has given to DHCP, if any.</summary>
    public NamedHost[] NameOf(Address host) => Baseline.Directory.NameAt(host) is { } name ? [new NamedHost(host, name)] : [];

    /// <summary>The leads, with those of the anomalies that go on, best first.</summary>
    public IReadOnlyList<Lead> CurrentLeads()
    {
        LeadList leads = Judge.CurrentLeads();
        _opening.AddLeads(leads);
        return leads.All;
    }

    /// <inheritdoc cref="LongFlowSplitter.HasPieceBefore"/>
    public bool HasPieceBefore(long time) => _builder.HasPieceBefore(time);

    /// <inheritdoc cref="NameMemory.KeepsConnections"/>
    public void KeepNamesOfConnections() => _builder.Identifier.KeepNamesOfConnections();

    /// <summary>From now on, judges only some of the hosts.</summary>
    public void JudgePart(HostPart part)
    {
        Shards.Part = part;
        _builder.Identifier.FollowsHosts = part.Count == 1;
    }

    public void Observe(Step step, List<Finding> findings)
    {
        _buffer.Clear();
        Test(step, Prepare(step, _buffer), findings);
    }

    /// <summary>The first half of observing a step. It may run on another thread, and some steps ahead of the second.</summary>
    public PreparedStep Prepare(in Step step, ConnectionBuffer buffer) =>
        step.InMaintenance ? _builder.Skip(step) : _builder.Build(step, buffer);

    /// <summary>The second half, which takes what the first returned.</summary>
    public void Test(in Step step, PreparedStep prepared, List<Finding> findings)
    {
        foreach (HostChange change in prepared.Changes)
            Baseline.Directory.Apply(change);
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
            Baseline.Services.FitIfDue(Baseline.Clock.Now, Baseline.Work);
            Survey();
        }

        Latest = prepared.All[..prepared.Count];
        Sessions.Observe(step, Latest.Span, findings);
        if (!prepared.All.IsEmpty)
            Test(prepared, findings);
        Shards.EndStep(_time);
        if (_time % Interval != 0)
            return;
        if (Shards.Part is null
            && Movement.Observe(step.Learning ? [] : Judge.Open, Judge.Calibrator.Ordinary, _time) is { } moved)
            Judge.Report(moved, _time, findings);
        Judge.Expire(_time);
        _opening.Expire(_time);
        _outages.Expire(_time);
        Judge.Leads.Expire(_time);
    }

    public void FinishLearning()
    {
        foreach (Shard shard in Shards.All)
            shard.Interrupt();
        Judge.Expire(long.MaxValue);
        _builder.Identifier.FinishLearning();
        Baseline.FinishLearning();
        Survey();
    }

    public void Interrupt()
    {
        _builder.Interrupt();
        InterruptTests();
        Baseline.Directory.Interrupt();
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

    /// <summary>What only a state has, since a model is never in its opening.</summary>
    public void TransferOpening(Archive archive)
    {
        foreach (IArchived part in (IArchived[])[Baseline.Opening, _opening, .. Shards.All.Select(shard => shard.Opening)])
            part.Transfer(archive);
    }

    /// <inheritdoc cref="ConnectionBuilder.TransferForLateFlows"/>
    public void TransferForLateFlows(Archive archive) => _builder.TransferForLateFlows(archive);

    public void Read(List<Reading> readings)
    {
        Judge.Read(readings, since: _time - Interval);
        _builder.Read(readings);
        Shards.Read(readings);
        Movement.Read(readings);
        Sessions.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [Shards.Describe(), Baseline.Services.Describe(), Movement.Describe()];

    private void Test(PreparedStep prepared, List<Finding> findings)
    {
        Memory<Connection> connections = prepared.All[..prepared.Count];
        Baseline.Observe(connections.Span);
        _outages.Observe(connections.Span, _time);
        Shards.Observe(prepared.All, prepared.Count);
        Movement.Learn(Shards.Part is null ? connections.Span : []);
        _opening.Judge(prepared.All.Span, _time, findings);
        List<Anomaly> grown = Judge.Judge(prepared.All.Span, _time, findings);
        if (!connections.IsEmpty)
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
        Sessions.Interrupt();
        _outages.Expire(long.MaxValue);
        foreach (Shard shard in Shards.All)
        {
            shard.Interrupt();
            shard.Opening.Clear();
        }

        Judge.Expire(long.MaxValue);
        _opening.Expire(long.MaxValue);
    }

    private void Survey()
    {
        Shards.Survey();
        Judge.Calibrate();
    }
}
