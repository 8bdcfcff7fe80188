using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network.Inbound;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>What the host detector can tell of one host.</summary>
internal sealed class HostExplainer(
    SharedBaseline shared, ShardSet shards, AnomalyJudge judge, OpeningJudge opening, SessionWatch sessions,
    Identifier identifier, long stepLength)
{
    /// <summary>Null unless somebody wants to see what hosts did.</summary>
    public HostRecorder? Recorder { get; set; }

    public UsualBehaviour UsualOf(Address host, bool isHome)
    {
        var usual = UsualBehaviour.Of(shared.Directory.IdentityAt(host), isHome, shards, shared.Clock, stepLength);
        Dictionary<Address, string> domains = [];
        Address client = usual.PeerOf is [var first, ..] ? first : host;
        IEnumerable<Address> peers = usual.Peers.Select(each => each.Peer).Concat(usual.SteadyCalls.Select(call => call.Peer));
        foreach (Address peer in isHome ? peers : [host])
        {
            if (identifier.LatestName(client, peer) is { } name)
                domains[peer] = name.Text;
        }

        return usual with { Domains = domains };
    }

    /// <summary>Without a recorder there are no conversations, and only the open anomalies and the leads.</summary>
    public HostExplanation Explain(Address host, UsualBehaviour usual, int most)
    {
        HostRecord? record = Recorder?.RecordOf(host);
        Address identity = shared.Directory.IdentityAt(host);
        IEnumerable<WeighedAnomaly> open = opening.Open.Where(IsShown).Concat(shared.Clock.IsLearning ? [] : judge.Open)
            .Where(anomaly => anomaly.Behaviour.Host == identity || anomaly.Peer == identity)
            .Select(Weigh)
            .Concat(sessions.Open.Where(each => each.Whole.Source == host || each.Whole.Destination == host).Select(Weigh));
        IEnumerable<WeighedAnomaly> leads = judge.Leads.All
            .Where(lead => lead.Finding.Source == host || lead.Finding.Destination == host)
            .Select(lead => new WeighedAnomaly(lead.Finding, lead.End, lead.PerDay, Verdict.Rare));
        return new Explainer(host, shared.Services, Recorder?.LearnedUntil ?? 0)
            .Explain(usual, open.Concat(record?.Anomalies ?? []).Concat(leads), [.. record?.Conversations ?? []], most);
    }

    /// <summary>Keeps an anomaly that is over, for those of its hosts that are followed.</summary>
    public void Record(Anomaly anomaly)
    {
        HostRecord? own = Recorder?.Find(shared.Directory.AddressOf(anomaly.Behaviour.Host));
        HostRecord? peer = Recorder?.Find(shared.Directory.AddressOf(anomaly.Peer));
        if ((own ?? peer) is null || !IsShown(anomaly))
            return;
        WeighedAnomaly weighed = Weigh(anomaly);
        own?.Add(weighed);
        peer?.Add(weighed);
    }

    /// <summary>The same for an inbound session.</summary>
    public void Record(Session session)
    {
        Recorder?.Find(session.Whole.Source)?.Add(Weigh(session));
        Recorder?.Find(session.Whole.Destination)?.Add(Weigh(session));
    }

    private bool IsShown(Anomaly anomaly) => anomaly.IsOfOpening ? OpeningJudge.IsRare(anomaly) : !shared.Clock.IsLearning;

    private WeighedAnomaly Weigh(Session session)
    {
        Finding finding = session.ToFinding();
        Verdict verdict = judge.IsSuppressed(finding, finding.Onset) ? Verdict.Suppressed : Verdict.Alert;
        return new WeighedAnomaly(finding, session.End, double.NaN, verdict);
    }

    private WeighedAnomaly Weigh(Anomaly anomaly)
    {
        (Finding finding, double perDay) = anomaly.IsOfOpening
            ? (opening.FindingOf(anomaly), OpeningJudge.PerDay(anomaly))
            : (judge.FindingOf(anomaly), judge.Calibrator.PerDay(anomaly.PeakStatistic));
        Verdict verdict =
            anomaly.HasAlerted ? (judge.IsSuppressed(finding, anomaly.LastSeen - 1) ? Verdict.Suppressed : Verdict.Alert)
            : anomaly.PeakStatistic > judge.Calibrator.Ordinary ? Verdict.Rare
            : Verdict.Ordinary;
        return new WeighedAnomaly(finding, anomaly.LastSeen, perDay, verdict);
    }
}
