using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network;
using FlowGuard.Detection.Network.Movement;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Detection by each host's behaviour. Flows become connections, the shards count them and test their streams, and what is
/// unusual there becomes anomalies. The evidence against a host makes an alert, or a lead, and feeds probing and the moving test.
/// </summary>
internal sealed partial class HostDetector : IDetector
{
    private const double MovementShare = 0.1;

    private readonly DetectorContext _context;
    private readonly ConnectionBuilder _builder = new();
    private readonly ConnectionBuffer _buffer = new();
    private readonly SharedBaseline _shared;
    private readonly ShardSet _shards;
    private readonly OutageWatch _outages;
    private readonly Calibrator _calibrator;
    private readonly AnomalyTracker _anomalies;
    private readonly Inspector _inspector;
    private readonly MovementWatch _movement;
    private readonly long _interval;
    private long _time;
    private bool _owesLearningNotice;

    public HostDetector(DetectorContext context)
    {
        (_context, _interval) = (context, BehaviourCounter.StepsPerInterval * context.StepLength);
        _shared = new SharedBaseline(context.Options);
        _shards = new ShardSet(_shared, context.StepLength);
        _outages = new OutageWatch(BaselineOf, _shared.IsEnabled(Measure.Unreachable));
        _calibrator = new Calibrator(context.FalseAlarmsPerDay * (1 - MovementShare));
        _anomalies = new AnomalyTracker(_calibrator, _shared.Clock, End);
        _inspector = new Inspector(context.Options);
        _movement = new MovementWatch(context.Share(MovementShare), _interval);
    }

    public string Name => DetectorNames.Host;

    public int Version => 3;

    /// <summary>The leads of the anomalies that are over.</summary>
    public LeadList Leads { get; } = new();

    /// <summary>Whether suppression rules hide a finding, so that it is no lead either.</summary>
    public Func<Finding, long, bool> IsSuppressed { get; set; } = (_, _) => false;

    /// <inheritdoc cref="ShardSet.HasSpareCore"/>
    public bool HasSpareCore { set => _shards.HasSpareCore = value; }

    /// <summary>The leads with those of the anomalies that go on, best first.</summary>
    public IReadOnlyList<Lead> CurrentLeads()
    {
        LeadList leads = Leads.Copy();
        foreach (Anomaly anomaly in _anomalies.Anomalies)
            AddLead(anomaly, leads);
        return leads.All;
    }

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
        Recorder?.CountHidden(step);
        if (step.InMaintenance)
        {
            InterruptTests();
            return;
        }

        Advance(step);
        _builder.Contacts.Advance(step.Age);
        _latest = connections;
        if (!connections.IsEmpty)
        {
            _builder.Contacts.Recall(connections.Span);
            _shared.Services.Observe(connections.Span);
            _outages.Observe(connections.Span, step.End);
            _shards.Observe(connections, _builder.Contacts);
            _movement.Learn(Part is null ? connections.Span : []);
            Judge(connections.Span, findings);
        }

        _shards.EndStep(step.End);
        if (step.End % _interval != 0)
            return;
        if (Part is null && _movement.Observe(step.Learning ? [] : _anomalies.Anomalies, _calibrator.Ordinary, step.End) is { } moved)
            Report(moved, findings);
        _anomalies.Expire(step.End);
        _outages.Expire(step.End);
        Leads.Expire(step.End);
    }

    public void FinishLearning()
    {
        foreach (Shard shard in _shards.All)
            shard.Interrupt();
        _anomalies.Expire(long.MaxValue);
        _builder.Contacts.AcceptNewPeers();
        _shared.Clock.FinishLearning();
        _shared.Services.Fit(_shared.Clock.StreamsAge);
        Survey();
    }

    public void Interrupt()
    {
        _builder.Interrupt();
        InterruptTests();
    }

    public void Transfer(Archive archive)
    {
        if (archive.Version > 1)
        {
            TransferParts(archive);
            return;
        }

        (int now, List<Profile> profiles) = Format1Hosts.Load(archive.LegacyReader, _builder.Contacts, _movement);
        _shared.Clock.StartStreams(now);
        _shards.Adopt(profiles);
        _anomalies.Calibrate();
        _owesLearningNotice = true;
    }

    public void Read(List<Reading> readings)
    {
        foreach (string detector in
            (string[])[DetectorNames.Host, DetectorNames.Beacon, DetectorNames.Hmm, DetectorNames.Hoeffding])
        {
            double highest = 0, threshold = AnomalyFinding.Offset + _calibrator.Threshold;
            foreach (Anomaly anomaly in _anomalies.Anomalies)
            {
                if (anomaly.Measure.Detector == detector && _time - anomaly.LastSeen < _interval
                    && !_shared.Clock.IsLearning(anomaly.Measure))
                    highest = Math.Max(highest, AnomalyFinding.Offset + anomaly.Statistic);
            }

            // The counts' reading has always been a share of the threshold.
            readings.Add(detector == Name
                ? new Reading(ReadingKind.Statistic, detector, highest / threshold, High: 1)
                : new Reading(ReadingKind.Statistic, detector, highest, High: threshold));
        }

        readings.Add(new Reading(ReadingKind.Table, "host_excursions", _anomalies.Anomalies.Count, High: AnomalyTracker.Limit));
        readings.Add(new Reading(ReadingKind.Count, "host_excursions_shed", _anomalies.Shed));
        readings.Add(new Reading(ReadingKind.Table, "leads", Leads.All.Count, High: LeadList.Limit));
        _builder.Read(readings);
        _shards.Read(readings);
        _inspector.Read(readings);
        _movement.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [_shards.Describe(), _shared.Services.Describe(), _movement.Describe()];

    private HostBaseline BaselineOf(Address host) => _shards.Of(host).Baseline;

    private void TransferParts(Archive archive)
    {
        archive.Value(ref _time);
        foreach (IArchived part in
            (IArchived[])[_builder, _shared, _shards, _outages, _calibrator, _anomalies, _inspector, _movement, Leads])
            part.Transfer(archive);
    }

    private void InterruptTests()
    {
        _movement.Interrupt();
        _outages.Expire(long.MaxValue);
        foreach (Shard shard in _shards.All)
            shard.Interrupt();
        _anomalies.Expire(long.MaxValue);
    }

    private void Advance(in Step step)
    {
        _time = step.End;
        bool wereLearning = _shared.Clock.AreStreamsLearning;
        _shared.Clock.Advance(step.Age, step.Learning);
        if (_owesLearningNotice && !step.Learning && _shared.Clock.AreStreamsLearning)
            _context.Notice("The baseline is from an earlier release. What it learned detects at once; the hmm, hoeffding and "
                + $"beacon tests are still learning, for {Words.Span(EventTime.From(_context.Options.Learning))} of traffic.");
        _owesLearningNotice = false;
        if (wereLearning && !_shared.Clock.AreStreamsLearning && _shared.Clock.StreamsAge > 0
            && _shared.Clock.StreamsAge < _shared.Clock.Now)
        {
            _builder.Contacts.AcceptNewPeers();
            _context.Notice("The hmm, hoeffding and beacon tests have finished learning.");
        }

        if (!_shards.IsSurveyDue)
            return;
        _shared.Services.FitIfDue(_shared.Clock.StreamsAge);
        Survey();
    }

    private void Survey()
    {
        _shards.Survey(_time);
        _anomalies.Calibrate();
    }
}
