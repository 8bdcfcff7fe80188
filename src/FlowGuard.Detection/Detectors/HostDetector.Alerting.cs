using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

// What becomes of the anomalies: alerts, leads, and what is withheld from learning because of them.
internal sealed partial class HostDetector
{
    private const int FindingLimit = 256;

    // An anomaly that has alerted goes on being reported while it stays within this of the threshold.
    private const double Hysteresis = 2;

    private readonly List<Anomaly> _alerting = [];

    private void Judge(ReadOnlySpan<Connection> connections, List<Finding> findings)
    {
        foreach (Shard shard in _shards.All)
        {
            foreach (Observation seen in shard.Baseline.Observations)
            {
                if (Part?.Has(seen.Behaviour.Host) != false)
                    _anomalies.Take(seen, connections[seen.Connection], _time);
            }

            shard.Baseline.Observations.Clear();
        }

        double threshold = _calibrator.Threshold;
        List<Anomaly> grown = _anomalies.Weigh();
        Recorder?.Observe(connections, grown, _calibrator.Ordinary, _shared.Clock.AreCountsLearning);
        foreach (Anomaly anomaly in grown)
        {
            if (_shared.Clock.IsLearning(anomaly.Measure))
                continue;
            if (anomaly.Statistic >= threshold - (anomaly.HasAlerted ? Hysteresis : 0))
            {
                _inspector.Release(anomaly);
                _alerting.Add(anomaly);
            }
            else if (anomaly.Statistic >= threshold - Inspector.Margin)
            {
                _inspector.Suspect(anomaly, threshold);
            }
        }

        if (_alerting.Count > FindingLimit)
            KeepNewestAlerts();
        _inspector.Inspect(connections, _anomalies, _alerting);
        foreach (Anomaly anomaly in _alerting)
            Alert(anomaly, threshold, findings);
        foreach (Anomaly anomaly in grown)
            WithholdIfImplicated(anomaly);
        _alerting.Clear();
        _anomalies.EndStep();
    }

    // Those that have not been reported yet come first, so that every host of a worm gets its turn.
    private void KeepNewestAlerts()
    {
        Anomaly[] kept = [.. _alerting.OrderBy(anomaly => anomaly.HasAlerted).Take(FindingLimit)];
        _alerting.Clear();
        _alerting.AddRange(kept);
    }

    private void Alert(Anomaly anomaly, double threshold, List<Finding> findings)
    {
        if (anomaly.Statistic < threshold - Hysteresis)
            return;
        if (!anomaly.HasAlerted && _anomalies.ClientBehind(anomaly) is { } client)
            anomaly.Client = client.Behaviour.Host;
        anomaly.HasAlerted = true;
        Finding finding = AnomalyFinding.Of(anomaly, threshold, _context.StepLength);
        if (anomaly.PeakStatistic < _calibrator.ClearlyRare)
            findings.Add(finding);
        else
            Report(finding, findings);

        // A run that has no horizon ends when its peer is no longer new, and teaches nothing about other peers.
        if (_time - anomaly.Onset >= EventTime.From(_context.Options.AcceptAfter)
            && anomaly.Measure.IntervalFor(_context.StepLength) > 0)
        {
            BaselineOf(anomaly.Behaviour.Host).ProfileOf(anomaly.Behaviour).Accept(anomaly.Peak, _shared.Clock.Now);
            anomaly.IsAccepted = true;
            if (anomaly.Peer != default)
                _builder.Contacts.AcceptPeer(anomaly.Peer);
        }
    }

    // Reports a finding whose hosts are not to be learned from.
    private void Report(Finding finding, List<Finding> findings)
    {
        findings.Add(finding);
        bool isNews = finding.Destination is { } victim && _anomalies.Implicate(victim, isResponder: true, _time);
        foreach (Address host in finding.Source is { } source ? finding.Path.Append(source) : finding.Path)
            isNews |= _anomalies.Implicate(host, isResponder: false, _time);
        foreach (Anomaly anomaly in isNews ? _anomalies.Anomalies : [])
            WithholdIfImplicated(anomaly);
    }

    private void WithholdIfImplicated(Anomaly anomaly)
    {
        if (!anomaly.IsAccepted && (anomaly.IsWithheld |= _anomalies.IsImplicated(anomaly)) && !_shared.Clock.IsLearning(anomaly.Measure))
            BaselineOf(anomaly.Behaviour.Host)
                .Withhold(anomaly.Behaviour, (int)((anomaly.Patience + Finding.Quiet) / EventTime.Minute));
    }

    private void End(Anomaly anomaly)
    {
        _inspector.Release(anomaly);
        AddLead(anomaly, Leads);
        Record(anomaly);
        if (anomaly is not { IsWithheld: true, IsAccepted: false })
            return;

        // From outside, only the use of a server can be a job. A scan or guessing stays an attack, however regular.
        if (anomaly.Behaviour.Direction != Direction.Inbound || anomaly.Measure.Base == Measure.Repeats)
            BaselineOf(anomaly.Behaviour.Host).ProfileOf(anomaly.Behaviour).NoteAlert(anomaly.Peak, anomaly.Onset, _shared.Clock.Now);
        else if (anomaly.Behaviour.IsBackgroundNoise)
            BaselineOf(anomaly.Behaviour.Host).ProfileOf(anomaly.Behaviour).NoteAlert(anomaly.Peak);
    }

    private void AddLead(Anomaly anomaly, LeadList leads)
    {
        if (anomaly.HasAlerted || anomaly.IsWithheld || anomaly.IsLesserView || _shared.Clock.IsLearning(anomaly.Measure)
            || anomaly.PeakStatistic <= _calibrator.Ordinary || !leads.HasRoomFor(AnomalyFinding.Offset + anomaly.PeakStatistic))
            return;
        Finding finding = AnomalyFinding.Of(anomaly, _calibrator.Threshold, _context.StepLength);
        if (!IsSuppressed(finding, anomaly.LastSeen))
            leads.Add(new Lead { Finding = finding, End = anomaly.LastSeen, PerDay = _calibrator.PerDay(anomaly.PeakStatistic) });
    }
}
