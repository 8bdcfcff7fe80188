using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Evidence;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

// What becomes of the signs: alerts, leads, and what is withheld from learning because of them.
internal sealed partial class HostDetector
{
    private const int FindingLimit = 256;

    // A sign that has alerted goes on being reported while it stays within this of the threshold.
    private const double Hysteresis = 2;

    private readonly List<Sign> _alerting = [];

    private void Judge(ReadOnlySpan<Connection> connections, List<Finding> findings)
    {
        foreach (Shard shard in _shards.All)
        {
            foreach (Observation seen in shard.Baseline.Observations)
            {
                if (Part?.Has(seen.Behaviour.Host) != false)
                    _book.Take(seen, connections[seen.Connection], _time);
            }

            shard.Baseline.Observations.Clear();
        }

        double threshold = _calibrator.Threshold;
        List<Sign> grown = _book.Weigh();
        Recorder?.Observe(connections, grown, _calibrator.Ordinary, _shared.Clock.AreCountsLearning);
        foreach (Sign sign in grown)
        {
            if (_shared.Clock.IsLearning(sign.Measure))
                continue;
            if (sign.Statistic >= threshold - (sign.HasAlerted ? Hysteresis : 0))
            {
                _inspector.Release(sign);
                _alerting.Add(sign);
            }
            else if (sign.Statistic >= threshold - Inspector.Margin)
            {
                _inspector.Suspect(sign, threshold);
            }
        }

        if (_alerting.Count > FindingLimit)
            KeepNewestAlerts();
        _inspector.Inspect(connections, _book, _alerting);
        foreach (Sign sign in _alerting)
            Alert(sign, threshold, findings);
        foreach (Sign sign in grown)
            WithholdIfImplicated(sign);
        _alerting.Clear();
        _book.EndStep();
    }

    // Those that have not been reported yet come first, so that every host of a worm gets its turn.
    private void KeepNewestAlerts()
    {
        Sign[] kept = [.. _alerting.OrderBy(sign => sign.HasAlerted).Take(FindingLimit)];
        _alerting.Clear();
        _alerting.AddRange(kept);
    }

    private void Alert(Sign sign, double threshold, List<Finding> findings)
    {
        if (sign.Statistic < threshold - Hysteresis)
            return;
        if (!sign.HasAlerted && _book.ClientBehind(sign) is { } client)
            sign.Client = client.Behaviour.Host;
        sign.HasAlerted = true;
        Finding finding = SignFinding.Of(sign, threshold, _context.StepLength);
        if (sign.PeakStatistic < _calibrator.ClearlyRare)
            findings.Add(finding);
        else
            Report(finding, findings);

        // A run that has no horizon ends when its peer is no longer new, and teaches nothing about other peers.
        if (_time - sign.Onset >= EventTime.From(_context.Options.AcceptAfter)
            && sign.Measure.IntervalFor(_context.StepLength) > 0)
        {
            BaselineOf(sign.Behaviour.Host).ProfileOf(sign.Behaviour).Accept(sign.Peak, _shared.Clock.Now);
            sign.IsAccepted = true;
            if (sign.Peer != default)
                _builder.Contacts.AcceptPeer(sign.Peer);
        }
    }

    // Reports a finding whose hosts are not to be learned from.
    private void Report(Finding finding, List<Finding> findings)
    {
        findings.Add(finding);
        bool isNews = finding.Destination is { } victim && _book.Implicate(victim, isResponder: true, _time);
        foreach (Address host in finding.Source is { } source ? finding.Path.Append(source) : finding.Path)
            isNews |= _book.Implicate(host, isResponder: false, _time);
        foreach (Sign sign in isNews ? _book.Signs : [])
            WithholdIfImplicated(sign);
    }

    private void WithholdIfImplicated(Sign sign)
    {
        if (!sign.IsAccepted && (sign.IsWithheld |= _book.IsImplicated(sign)) && !_shared.Clock.IsLearning(sign.Measure))
            BaselineOf(sign.Behaviour.Host)
                .Withhold(sign.Behaviour, (int)((sign.Patience + IncidentTracker.Quiet) / EventTime.Minute));
    }

    private void End(Sign sign)
    {
        _inspector.Release(sign);
        AddLead(sign, Leads);
        Record(sign);
        if (sign is not { IsWithheld: true, IsAccepted: false })
            return;

        // From outside, only the use of a server can be a job. A scan or guessing stays an attack, however regular.
        if (sign.Behaviour.Direction != Direction.Inbound || sign.Measure.Base == Measure.Repeats)
            BaselineOf(sign.Behaviour.Host).ProfileOf(sign.Behaviour).NoteAlert(sign.Peak, sign.Onset, _shared.Clock.Now);
        else if (sign.Behaviour.IsBackgroundNoise)
            BaselineOf(sign.Behaviour.Host).ProfileOf(sign.Behaviour).NoteAlert(sign.Peak);
    }

    private void AddLead(Sign sign, LeadList leads)
    {
        if (sign.HasAlerted || sign.IsWithheld || sign.IsLesserView || _shared.Clock.IsLearning(sign.Measure)
            || sign.PeakStatistic <= _calibrator.Ordinary || !leads.HasRoomFor(SignFinding.Offset + sign.PeakStatistic))
            return;
        Finding finding = SignFinding.Of(sign, _calibrator.Threshold, _context.StepLength);
        if (!IsSuppressed(finding, sign.LastSeen))
            leads.Add(new Lead { Finding = finding, End = sign.LastSeen, PerDay = _calibrator.PerDay(sign.PeakStatistic) });
    }
}
