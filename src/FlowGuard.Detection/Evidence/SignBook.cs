using FlowGuard.Detection.Calibration;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Hosts;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Evidence;

/// <summary>
/// Gathers the shards' observations into signs, weighs the evidence against each host, and keeps the calibration.
/// </summary>
/// <param name="calibrator">Turns scores into rates.</param>
/// <param name="clock">The baseline's age.</param>
/// <param name="ended">Is told of each sign that is over.</param>
internal sealed class SignBook(Calibrator calibrator, BaselineClock clock, Action<Sign> ended) : IArchived
{
    public const int Limit = 1 << 15;

    // Evidence this far beyond the threshold is an attack, and says nothing of what clean traffic reaches.
    private const double BeyondClean = 1.5;

    // A resolver passes a query on at once, so the two signs begin within this of each other.
    private const long RelayDelay = 2 * EventTime.Minute;

    private readonly KeyedList<Sign> _signs = new();
    private readonly KeyedList<Suspect> _suspects = new();
    private readonly List<Sign> _grown = [];
    private Func<ulong, Sign?>? _find;

    public IReadOnlyList<Sign> Signs => _signs.All;

    public long Shed { get; private set; }

    public Sign? Find(ulong key) => _signs.Find(key);

    public void Take(in Observation seen, in Connection connection, long now)
    {
        if (clock.IsLearning(seen.Behaviour.Measure) && clock.StreamsAge < Calibrator.WarmUp)
            return;
        Sign? sign = _signs.Find(Sign.KeyOf(seen.Behaviour, seen.Peer));
        if (sign is null)
        {
            // When room is short, it goes to what may well alert.
            if (_signs.Count >= (seen.Score > calibrator.Threshold ? Limit : Limit / 2))
            {
                Shed++;
                return;
            }

            sign = _signs.Add(Sign.Begin(seen));
        }

        if (sign.LastSeen != now)
            _grown.Add(sign);
        sign.Take(seen, connection, now);
    }

    /// <summary>Weighs the signs that grew in this step, and returns them. Valid until <see cref="EndStep"/>.</summary>
    public List<Sign> Weigh()
    {
        foreach (Sign sign in _grown)
        {
            sign.Rarity = (float)calibrator.Rarity(sign.Behaviour, sign.PeakScore);
            SuspectOf(sign.SuspectKey).Note(sign, _find ??= Find);
        }

        foreach (Sign sign in _grown)
        {
            double rarity = sign.Score == sign.PeakScore ? sign.Rarity : calibrator.Rarity(sign.Behaviour, sign.Score);
            sign.Statistic = (float)(rarity + _suspects.Find(sign.SuspectKey)!.Support(sign, rarity, calibrator.Ordinary)
                + (sign.Inspection == Inspection.Confirmed ? Inspector.Margin : 0));
            sign.PeakStatistic = Math.Max(sign.PeakStatistic, sign.Statistic);
            if (sign.Statistic >= calibrator.ClearlyRare && !clock.IsLearning(sign.Measure))
                sign.ScoreAtAlert = Math.Min(sign.ScoreAtAlert, sign.Score - (sign.Statistic - (float)calibrator.ClearlyRare));
        }

        return _grown;
    }

    public void EndStep() => _grown.Clear();

    /// <summary>
    /// The sign of a home host whose connections to this sign's host began at the same time, on the same service.
    /// </summary>
    public Sign? ClientBehind(Sign sign)
    {
        if (sign.Behaviour.Direction != Direction.Outbound || sign.Sample.Protocol != IpProtocol.Udp
            || sign.Measure.IsOfResponder)
            return null;
        return _signs.All
            .Where(client => client.Peer == sign.Behaviour.Host && client.Behaviour.Direction == Direction.Internal
                && Service.Of(client.Sample) == Service.Of(sign.Sample) && Math.Abs(client.Onset - sign.Onset) <= RelayDelay
                && client.Rarity > calibrator.Ordinary)
            .MaxBy(client => client.Rarity);
    }

    /// <summary>Notes that a host is part of an incident, and returns whether that is news.</summary>
    public bool Implicate(Address host, bool isResponder, long now)
    {
        Suspect suspect = SuspectOf(Suspect.KeyOf(host, isResponder));
        bool isNews = suspect.ImplicatedUntil < now;
        suspect.ImplicatedUntil = now + Incidents.IncidentTracker.Quiet;
        suspect.LastSeen = now;
        return isNews;
    }

    public bool IsImplicated(Sign sign) => _suspects.Find(sign.SuspectKey)?.ImplicatedUntil >= sign.LastSeen;

    /// <summary>Ends the signs that have been quiet for long by a time.</summary>
    public void Expire(long time)
    {
        _signs.RemoveAll(sign => time - sign.LastSeen > sign.Patience && End(sign));
        long memory = _suspects.Count < Limit ? Suspect.Memory : Incidents.IncidentTracker.Quiet;
        _suspects.RemoveAll(suspect => time - suspect.LastSeen > memory);
    }

    public void Calibrate()
    {
        IReadOnlyList<Sign> open = _signs.All;
        calibrator.Fit(clock.Now, clock.StreamsAge,
            open.Where(sign => !sign.IsRepeat).ToLookup(sign => Calibrator.TestOf(sign.Behaviour), RecordedScore),
            open.Where(IsCleanEvidence).Select(sign => sign.PeakStatistic));
    }

    public void Transfer(Archive archive)
    {
        _signs.Transfer(archive);
        _suspects.Transfer(archive);
    }

    private static float RecordedScore(Sign sign) => Math.Min(sign.PeakScore, sign.ScoreAtAlert);

    private bool IsCleanEvidence(Sign sign) => !sign.IsOutranked && sign.PeakStatistic < calibrator.ClearlyRare + BeyondClean;

    private Suspect SuspectOf(ulong key) => _suspects.Find(key) ?? _suspects.Add(new Suspect(key));

    private bool End(Sign sign)
    {
        if (!sign.IsRepeat)
            calibrator.RecordScore(sign.Behaviour, RecordedScore(sign), clock.Now);
        if (IsCleanEvidence(sign))
            calibrator.RecordEvidence(sign.PeakStatistic, clock.Now);
        ended(sign);
        return true;
    }
}
