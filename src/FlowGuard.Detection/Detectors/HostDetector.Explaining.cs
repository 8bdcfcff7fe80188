using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

// What the detector can tell of one host.
internal sealed partial class HostDetector
{
    /// <summary>Null unless somebody wants to see what hosts did.</summary>
    public HostRecorder? Recorder { get; set; }

    /// <inheritdoc cref="Engine.KeepNoSummaries"/>
    public void KeepNoSummaries() => _shared.KeepsSummaries = false;

    public UsualBehaviour UsualOf(Address host, bool isHome) =>
        UsualBehaviour.Of(host, isHome, _shards, _shared.Clock, _context.StepLength);

    /// <summary>Without a recorder there are no conversations, and only the open anomalies and the leads.</summary>
    public HostExplanation Explain(Address host, UsualBehaviour usual, int most)
    {
        HostRecord? record = Recorder?.RecordOf(host);
        IEnumerable<WeighedAnomaly> open =
            _anomalies.Anomalies.Where(anomaly => (anomaly.Behaviour.Host == host || anomaly.Peer == host) && IsJudged(anomaly)).Select(Weigh);
        IEnumerable<WeighedAnomaly> leads = Leads.All
            .Where(lead => lead.Finding.Source == host || lead.Finding.Destination == host)
            .Select(lead => new WeighedAnomaly(lead.Finding, lead.End, lead.PerDay, Verdict.Rare));
        return new Explainer(host, _shared.Services, Recorder?.LearnedUntil ?? 0)
            .Explain(usual, open.Concat(record?.Anomalies ?? []).Concat(leads), [.. record?.Conversations ?? []], most);
    }

    private bool IsJudged(Anomaly anomaly) => !_shared.Clock.IsLearning(anomaly.Measure);

    private WeighedAnomaly Weigh(Anomaly anomaly)
    {
        Finding finding = AnomalyFinding.Of(anomaly, _calibrator.Threshold, _context.StepLength);
        Verdict verdict = anomaly.HasAlerted ? (IsSuppressed(finding, anomaly.LastSeen - 1) ? Verdict.Suppressed : Verdict.Alert)
            : anomaly.PeakStatistic > _calibrator.Ordinary ? Verdict.Rare
            : Verdict.Ordinary;
        return new WeighedAnomaly(finding, anomaly.LastSeen, _calibrator.PerDay(anomaly.PeakStatistic), verdict);
    }

    private void Record(Anomaly anomaly)
    {
        (HostRecord? own, HostRecord? peer) = (Recorder?.Find(anomaly.Behaviour.Host), Recorder?.Find(anomaly.Peer));
        if ((own ?? peer) is null || !IsJudged(anomaly))
            return;
        WeighedAnomaly weighed = Weigh(anomaly);
        own?.Add(weighed);
        peer?.Add(weighed);
    }
}
