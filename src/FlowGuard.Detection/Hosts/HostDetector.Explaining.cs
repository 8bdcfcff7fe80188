using FlowGuard.Detection.Evidence;
using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

// What the detector can tell of one host.
internal sealed partial class HostDetector
{
    /// <summary>Null unless somebody wants to see what hosts did.</summary>
    public HostRecorder? Recorder { get; set; }

    /// <inheritdoc cref="Engine.KeepNoSummaries"/>
    public void KeepNoSummaries() => _shared.KeepsSummaries = false;

    public UsualBehaviour UsualOf(Address host, bool isHome) =>
        UsualBehaviour.Of(host, isHome, _shards, _shared.Clock, _context.StepLength);

    /// <summary>Without a recorder there are no conversations, and only the open signs and the leads.</summary>
    public HostExplanation Explain(Address host, UsualBehaviour usual, int most)
    {
        HostRecord? record = Recorder?.RecordOf(host);
        IEnumerable<WeighedSign> open =
            _book.Signs.Where(sign => (sign.Behaviour.Host == host || sign.Peer == host) && IsJudged(sign)).Select(Weigh);
        IEnumerable<WeighedSign> leads = Leads.All
            .Where(lead => lead.Finding.Source == host || lead.Finding.Destination == host)
            .Select(lead => new WeighedSign(lead.Finding, lead.End, lead.PerDay, Verdict.Rare));
        return new Explainer(host, _shared.Services, Recorder?.LearnedUntil ?? 0)
            .Explain(usual, open.Concat(record?.Signs ?? []).Concat(leads), [.. record?.Conversations ?? []], most);
    }

    private bool IsJudged(Sign sign) => !_shared.Clock.IsLearning(sign.Measure);

    private WeighedSign Weigh(Sign sign)
    {
        Finding finding = SignFinding.Of(sign, _calibrator.Threshold, _context.StepLength);
        Verdict verdict = sign.HasAlerted ? (IsSuppressed(finding, sign.LastSeen - 1) ? Verdict.Suppressed : Verdict.Alert)
            : sign.PeakStatistic > _calibrator.Ordinary ? Verdict.Rare
            : Verdict.Ordinary;
        return new WeighedSign(finding, sign.LastSeen, _calibrator.PerDay(sign.PeakStatistic), verdict);
    }

    private void Record(Sign sign)
    {
        (HostRecord? own, HostRecord? peer) = (Recorder?.Find(sign.Behaviour.Host), Recorder?.Find(sign.Peer));
        if ((own ?? peer) is null || !IsJudged(sign))
            return;
        WeighedSign weighed = Weigh(sign);
        own?.Add(weighed);
        peer?.Add(weighed);
    }
}
