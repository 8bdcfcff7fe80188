using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Gathers the shards' observations into anomalies, weighs the evidence against each host, and keeps the calibration.
/// </summary>
/// <param name="calibrator">Turns scores into rates.</param>
/// <param name="clock">The baseline's age.</param>
/// <param name="ended">Is told of each anomaly that is over.</param>
internal sealed class AnomalyTracker(Calibrator calibrator, BaselineClock clock, Action<Anomaly> ended) : IArchived
{
    public const int Limit = 1 << 15;

    // Evidence this far beyond the threshold is an attack, and says nothing of what clean traffic reaches.
    private const double BeyondClean = 1.5;

    // A resolver passes a query on at once, so the two anomalies begin within this of each other.
    private const long RelayDelay = 2 * EventTime.Minute;

    private readonly KeyedList<Anomaly> _anomalies = new();
    private readonly KeyedList<Suspect> _suspects = new();
    private readonly List<Anomaly> _grown = [];
    private Func<ulong, Anomaly?>? _find;

    public IReadOnlyList<Anomaly> Anomalies => _anomalies.All;

    public long Shed { get; private set; }

    public Anomaly? Find(ulong key) => _anomalies.Find(key);

    public void Take(in Observation seen, in Connection connection, long now)
    {
        if (clock.IsLearning && clock.Now < Calibrator.WarmUp)
            return;
        Anomaly? anomaly = _anomalies.Find(Anomaly.KeyOf(seen.Behaviour, seen.Peer, connection.Name));
        if (anomaly is null)
        {
            // When room is short, it goes to what may well alert.
            if (_anomalies.Count >= (seen.Rating.Score > calibrator.Threshold ? Limit : Limit / 2))
            {
                Shed++;
                return;
            }

            anomaly = _anomalies.Add(Anomaly.Begin(seen, connection.Name));
        }

        if (anomaly.LastSeen != now)
            _grown.Add(anomaly);
        anomaly.Take(seen, connection, now);
    }

    /// <summary>Weighs the anomalies that grew in this step, and returns them. Valid until <see cref="BeginStep"/>.</summary>
    public List<Anomaly> Weigh()
    {
        foreach (Anomaly anomaly in _grown)
        {
            anomaly.Rarity = (float)calibrator.Rarity(anomaly.Behaviour, anomaly.PeakScore);
            SuspectOf(anomaly.SuspectKey).Note(anomaly, _find ??= Find);
        }

        foreach (Anomaly anomaly in _grown)
        {
            double rarity = anomaly.Score == anomaly.PeakScore ? anomaly.Rarity
                : calibrator.Rarity(anomaly.Behaviour, anomaly.Score);
            anomaly.Statistic = (float)(rarity + _suspects.Find(anomaly.SuspectKey)!.Support(anomaly, rarity, calibrator.Ordinary)
                + (anomaly.Inspection == Inspection.Confirmed ? Inspector.Margin : 0));
            anomaly.PeakStatistic = Math.Max(anomaly.PeakStatistic, anomaly.Statistic);
            if (anomaly.Statistic >= calibrator.ClearlyRare && !clock.IsLearning)
                anomaly.ScoreAtAlert =
                    Math.Min(anomaly.ScoreAtAlert, anomaly.Score - (anomaly.Statistic - (float)calibrator.ClearlyRare));
        }

        return _grown;
    }

    public void BeginStep() => _grown.Clear();

    /// <summary>
    /// The anomaly of a home host whose connections to this anomaly's host began at the same time, on the same service.
    /// </summary>
    public Anomaly? ClientBehind(Anomaly anomaly)
    {
        if (anomaly.Behaviour.Direction != Direction.Outbound || anomaly.Sample.Protocol != IpProtocol.Udp
            || anomaly.Measure.IsOfResponder)
            return null;
        return _anomalies.All
            .Where(client => client.Peer == anomaly.Behaviour.Host && client.Behaviour.Direction == Direction.Internal
                && Service.Of(client.Sample) == Service.Of(anomaly.Sample) && Math.Abs(client.Onset - anomaly.Onset) <= RelayDelay
                && client.Rarity > calibrator.Ordinary)
            .MaxBy(client => client.Rarity);
    }

    /// <summary>Notes that a host is part of an incident, and returns whether that is news.</summary>
    public bool Implicate(Address host, bool isResponder, long now, long until)
    {
        Suspect suspect = SuspectOf(Suspect.KeyOf(host, isResponder));
        bool isNews = suspect.ImplicatedUntil < now;
        suspect.ImplicatedUntil = Math.Max(suspect.ImplicatedUntil, until);
        suspect.LastSeen = now;
        return isNews;
    }

    public bool IsImplicated(Anomaly anomaly) => _suspects.Find(anomaly.SuspectKey)?.ImplicatedUntil >= anomaly.LastSeen;

    /// <summary>Ends the anomalies that have been quiet for long by a time.</summary>
    public void Expire(long time)
    {
        _anomalies.RemoveAll(anomaly => time - anomaly.LastSeen > anomaly.Patience && End(anomaly));
        long memory = _suspects.Count < Limit ? Suspect.Memory : Finding.Quiet;
        _suspects.RemoveAll(suspect => time - suspect.LastSeen > memory);
    }

    public void Calibrate()
    {
        IReadOnlyList<Anomaly> open = _anomalies.All;
        calibrator.Fit(clock.Now,
            open.Where(anomaly => !anomaly.IsRepeat).ToLookup(anomaly => Calibrator.TestOf(anomaly.Behaviour), RecordedScore),
            open.Where(IsCleanEvidence).Select(anomaly => anomaly.PeakStatistic));
    }

    public void Transfer(Archive archive)
    {
        _anomalies.Transfer(archive);
        _suspects.Transfer(archive);
    }

    /// <summary>Drops the anomalies of the measures that only older formats have, and tells of each.</summary>
    public void DropRetired(Action<Anomaly> dropped)
    {
        foreach (Anomaly anomaly in _anomalies.All.Where(anomaly => anomaly.Measure.IsRetired))
            dropped(anomaly);
        _anomalies.RemoveAll(anomaly => anomaly.Measure.IsRetired);
    }

    private static float RecordedScore(Anomaly anomaly) => Math.Min(anomaly.PeakScore, anomaly.ScoreAtAlert);

    private bool IsCleanEvidence(Anomaly anomaly) =>
        !anomaly.IsOutranked && anomaly.PeakStatistic < calibrator.ClearlyRare + BeyondClean;

    private Suspect SuspectOf(ulong key) => _suspects.Find(key) ?? _suspects.Add(new Suspect(key));

    private bool End(Anomaly anomaly)
    {
        if (!anomaly.IsRepeat)
            calibrator.RecordScore(anomaly.Behaviour, RecordedScore(anomaly), clock.Now);
        if (IsCleanEvidence(anomaly))
            calibrator.RecordEvidence(anomaly.PeakStatistic, clock.Now);
        ended(anomaly);
        return true;
    }
}
