using System.Runtime.InteropServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>
/// Makes alerts and leads of what is unusual in the <see cref="Opening"/>. A score is minus the logarithm of the share of clean
/// hosts that reach it in an hour, so it counts for less the more hosts there are. Nothing here reaches the calibration.
/// </summary>
internal sealed class OpeningJudge(DetectorContext context, SharedBaseline shared, ShardSet shards, AnomalyJudge judge) : IArchived
{
    // The share of clean openings that may have an alert, for each alert of the daily budget.
    private const double FalseAlarms = 0.03;

    // Past the first number, only what is rare for so many hosts is kept.
    private const int FewAnomalies = 256, Limit = 2048;

    private const int BestLeads = 3;

    private readonly KeyedList<Anomaly> _anomalies = new();
    private readonly Inspector _inspector = new(context.Options);
    private readonly List<Anomaly> _alerting = [];
    private readonly double _threshold = -Math.Log(Math.Min(1, FalseAlarms * context.Options.AlertBudgetPerDay));
    private double? _hosts;

    public IReadOnlyList<Anomaly> Open => _anomalies.All;

    /// <summary>How often a day clean traffic would be this unusual, if every hour were an opening.</summary>
    public static double PerDay(Anomaly anomaly) => Math.Exp(-anomaly.PeakStatistic) * EventTime.Day / Opening.Length;

    /// <summary>Every conversation is scored, and most say nothing.</summary>
    public static bool IsRare(Anomaly anomaly) => anomaly.PeakStatistic > 1;

    public Finding FindingOf(Anomaly anomaly) => judge.FindingOf(anomaly, _threshold);

    /// <summary>Takes a step's observations, before the <see cref="AnomalyJudge"/> does.</summary>
    public void Judge(ReadOnlySpan<Connection> connections, long time, List<Finding> findings)
    {
        _hosts = null;
        foreach (Shard shard in shards.All)
        {
            foreach (ref readonly Observation seen in CollectionsMarshal.AsSpan(shard.Opening.Observations))
                Take(seen, connections[seen.Connection], time);
            shard.Opening.Observations.Clear();
            if (!shared.Opening.IsOn || !shared.Clock.IsLearning)
                continue;
            foreach (ref readonly Observation seen in CollectionsMarshal.AsSpan(shard.Observations))
            {
                if (seen.Behaviour.Measure.IsCount && shards.Part?.Has(seen.Behaviour.Host) != false)
                    Take(seen with { Rating = new Rating(ScoreOfCount(seen), 0, 0, false) }, connections[seen.Connection], time);
            }
        }

        _inspector.Inspect(connections, _anomalies.Find, _alerting);
        foreach (Anomaly anomaly in _alerting)
            findings.Add(FindingOf(anomaly));
        _alerting.Clear();
    }

    /// <summary>Ends the anomalies that have been quiet for long by a time.</summary>
    public void Expire(long time)
    {
        if (Open.Count == 0)
            return;
        List<Anomaly> ended = [.. Open.Where(IsOver)];
        AddLeads(ended, judge.Leads);
        ended.ForEach(anomaly => judge.Ended?.Invoke(anomaly));
        _anomalies.RemoveAll(IsOver);

        bool IsOver(Anomaly anomaly) => time - anomaly.LastSeen > anomaly.Patience;
    }

    /// <summary>Adds the leads of the anomalies that go on.</summary>
    public void AddLeads(LeadList leads) => AddLeads(Open, leads);

    public void Transfer(Archive archive)
    {
        _anomalies.Transfer(archive);
        foreach (Anomaly anomaly in Open)
            anomaly.IsOfOpening = true;
    }

    // The prior's tail is that of one host's moments. Hosts differ about as much again, which halves its exponent.
    private static float ScoreOfCount(in Observation seen)
    {
        Measure measure = seen.Behaviour.Measure;
        return measure.ScoreOf(seen.Amount / measure.Prior.Amount(seen.Behaviour.Direction)) / 2;
    }

    // Many connections or bytes may well be a host's job. So many failures, or such lookups, are nobody's.
    private static bool MayAlert(Anomaly anomaly) =>
        anomaly.Stream is not null || anomaly.Measure.IsOfFailures || anomaly.Measure.IsOfLookups;

    private void Take(in Observation seen, in Connection connection, long time)
    {
        _hosts ??= Math.Log(shared.Opening.Initiators * (shards.Part?.Count ?? 1));
        float statistic = seen.Rating.Score - (float)_hosts.Value;
        Anomaly? anomaly = _anomalies.Find(Anomaly.KeyOf(seen.Behaviour, seen.Peer, connection.Name));
        if (anomaly is null)
        {
            if (_anomalies.Count >= (statistic > 0 ? Limit : FewAnomalies) || (seen.Stream is null && statistic <= 0))
                return;
            anomaly = _anomalies.Add(Anomaly.Begin(seen, connection.Name));
            anomaly.IsOfOpening = true;
        }

        bool isFirstOfStep = anomaly.LastSeen != time;
        anomaly.Take(seen, connection, time);
        anomaly.Statistic = MayAlert(anomaly) ? statistic : Math.Min(statistic, (float)_threshold - 1);
        anomaly.PeakStatistic = Math.Max(anomaly.PeakStatistic, anomaly.Statistic);
        anomaly.HasAlerted |= anomaly.Statistic >= _threshold;
        if (!anomaly.HasAlerted || !isFirstOfStep)
            return;
        _alerting.Add(anomaly);
        if (seen.Stream is not null)
            shards.Of(seen.Behaviour.Host).Opening.Follow(connection.Contact);
    }

    // The best are leads however ordinary they are, so that a quiet capture has some too.
    private void AddLeads(IEnumerable<Anomaly> anomalies, LeadList leads)
    {
        foreach (Anomaly anomaly in anomalies.Where(each => !each.HasAlerted).OrderByDescending(each => each.PeakStatistic)
            .TakeWhile(each => IsRare(each) || leads.All.Count < BestLeads
                || Calibrator.Offset + each.PeakStatistic > leads.All[BestLeads - 1].Finding.Statistic))
            AddLead(anomaly, leads);
    }

    private void AddLead(Anomaly anomaly, LeadList leads)
    {
        if (!leads.HasRoomFor(Calibrator.Offset + anomaly.PeakStatistic))
            return;
        Finding finding = FindingOf(anomaly);
        if (!judge.IsSuppressed(finding, anomaly.LastSeen))
            leads.Add(new Lead { Finding = finding, End = anomaly.Until, PerDay = PerDay(anomaly) });
    }
}
