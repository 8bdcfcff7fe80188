using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>What the host detector can tell of one host.</summary>
internal sealed class HostExplainer(SharedBaseline shared, ShardSet shards, AnomalyJudge judge, long stepLength)
{
    /// <summary>Null unless somebody wants to see what hosts did.</summary>
    public HostRecorder? Recorder { get; set; }

    public UsualBehaviour UsualOf(Address host, bool isHome) => UsualBehaviour.Of(host, isHome, shards, shared.Clock, stepLength);

    /// <summary>Without a recorder there are no conversations, and only the open anomalies and the leads.</summary>
    public HostExplanation Explain(Address host, UsualBehaviour usual, int most)
    {
        HostRecord? record = Recorder?.RecordOf(host);
        IEnumerable<WeighedAnomaly> open = judge.Open
            .Where(anomaly => (anomaly.Behaviour.Host == host || anomaly.Peer == host) && !shared.Clock.IsLearning)
            .Select(Weigh);
        IEnumerable<WeighedAnomaly> leads = judge.Leads.All
            .Where(lead => lead.Finding.Source == host || lead.Finding.Destination == host)
            .Select(lead => new WeighedAnomaly(lead.Finding, lead.End, lead.PerDay, Verdict.Rare));
        return new Explainer(host, shared.Services, Recorder?.LearnedUntil ?? 0)
            .Explain(usual, open.Concat(record?.Anomalies ?? []).Concat(leads), [.. record?.Conversations ?? []], most);
    }

    /// <summary>Keeps an anomaly that is over, for those of its hosts that are followed.</summary>
    public void Record(Anomaly anomaly)
    {
        HostRecord? own = Recorder?.Find(anomaly.Behaviour.Host), peer = Recorder?.Find(anomaly.Peer);
        if ((own ?? peer) is null || shared.Clock.IsLearning)
            return;
        WeighedAnomaly weighed = Weigh(anomaly);
        own?.Add(weighed);
        peer?.Add(weighed);
    }

    private WeighedAnomaly Weigh(Anomaly anomaly)
    {
        Finding finding = judge.FindingOf(anomaly);
        Verdict verdict =
            anomaly.HasAlerted ? (judge.IsSuppressed(finding, anomaly.LastSeen - 1) ? Verdict.Suppressed : Verdict.Alert)
            : anomaly.PeakStatistic > judge.Calibrator.Ordinary ? Verdict.Rare
            : Verdict.Ordinary;
        return new WeighedAnomaly(finding, anomaly.LastSeen, judge.Calibrator.PerDay(anomaly.PeakStatistic), verdict);
    }
}
