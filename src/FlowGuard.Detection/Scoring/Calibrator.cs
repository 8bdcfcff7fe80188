using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Turns scores into rates on this network, and the alert budget into a threshold. Each measure's score in each direction
/// becomes a rarity: minus the logarithm of how often a day it is reached here. The rarities of a host add up to its evidence,
/// which has a record of its own, and the threshold is the evidence that clean traffic reaches as often as the budget allows.
/// </summary>
internal sealed class Calibrator(double falseAlarmsPerDay) : IArchived
{
    /// <summary>Scores are recorded from this age on, in minutes. Before it, everything is unusual.</summary>
    public const int WarmUp = 20;

    /// <summary>
    /// Added to reported evidence and thresholds, so that 0 is what clean traffic reaches a thousand times a day.
    /// </summary>
    public static readonly double Offset = Math.Log(1000);

    private const int MinutesInDay = 24 * 60;

    // About this many measures have scores on one network, so some host's evidence is that much commoner than one score. A
    // bland record lowers that claim only to this share of it, so that the ordinary is not made rarer than once a day.
    private const double OwnClaim = 0.3, ActiveMeasures = 6;

    // The budget is a limit to stay under, and a fitted tail errs both ways.
    private const double BudgetAimedAt = 0.7;

    // A short record is mostly the baseline's own start and whatever attacks it happened to hold. At this many days it counts
    // as much towards the threshold as the scores' own claim.
    private const double ShortRecordDays = 1;

    // How far the shortest record lowers a score towards its own rate. A count has been set against the network's hosts
    // already, and the library's score has not.
    private const double FirstTrustForCounts = 1.0 / 3, FirstTrustForScores = 0.38;

    private readonly ScoreRecord[] _scores =
        [.. Enumerable.Range(0, Measure.All.Length * Directions.Count).Select(_ => new ScoreRecord(128))];
    private readonly ScoreRecord _evidence = new(4096);
    private double _days = 1.0 / 24;
    private (double Alert, double Clear)? _thresholds;

    /// <summary>The share of the network's hosts that the record is of, where other engines judge the rest.</summary>
    public double Coverage
    {
        get;
        set
        {
            _thresholds = value == field ? _thresholds : null;
            field = value;
        }
    } = 1;

    /// <summary>The evidence that raises an alert.</summary>
    public double Threshold => Thresholds.Alert;

    /// <summary>The evidence from which something is not taken for clean traffic, however large the budget.</summary>
    public double ClearlyRare => Thresholds.Clear;

    /// <summary>The rarity of what the record has seen often enough for it to be no evidence at all.</summary>
    public double Ordinary => -Math.Log(10 * Math.Max(1, 1 / _days));

    /// <summary>The evidence above which an anomaly is a lead. A conversation's is ranked even where it is no evidence.</summary>
    public double LeastLead(Measure measure) => measure == Measure.Conversation ? double.NegativeInfinity : Ordinary;

    private (double Alert, double Clear) Thresholds =>
        _thresholds ??= (EvidenceFor(falseAlarmsPerDay), EvidenceFor(Math.Min(falseAlarmsPerDay, 0.8)));

    public static int TestOf(Behaviour behaviour) => (behaviour.MeasureId * Directions.Count) + (int)behaviour.Direction;

    /// <summary>Uses the score as -log(rate). Observed rates can only lower it, the more so the longer the record is.</summary>
    public double Rarity(Behaviour behaviour, double score)
    {
        double recorded = -Math.Log(_scores[TestOf(behaviour)].PerDay(score));
        double first = behaviour.Measure.IsOfStreams ? FirstTrustForScores : FirstTrustForCounts;
        return recorded >= score ? score
            : score + ((recorded - score) * (_days + (first * ShortRecordDays)) / (_days + ShortRecordDays));
    }

    /// <summary>How often a day clean traffic here has this much evidence against some host.</summary>
    public double PerDay(double evidence)
    {
        double claimed = ActiveMeasures * Math.Exp(-Math.Min(evidence, 200)), trust = _days / (_days + ShortRecordDays);
        double recorded = Math.Max(_evidence.PerDay(evidence), Math.Min(OwnClaim * claimed, 1));
        return claimed * Math.Pow(recorded / claimed, trust) / Coverage;
    }

    public void RecordScore(Behaviour behaviour, float score, int now) => _scores[TestOf(behaviour)].Add(score, now);

    public void RecordEvidence(float evidence, int now) => _evidence.Add(evidence, now);

    /// <summary>Fits all the tails anew.</summary>
    /// <param name="now">The baseline's age, in minutes.</param>
    /// <param name="openScores">The scores of what still goes on, by test.</param>
    /// <param name="openEvidence">The same for the evidence.</param>
    public void Fit(int now, ILookup<int, float> openScores, IEnumerable<float> openEvidence)
    {
        int since = now - BaselineClock.MemoryMinutes;
        _days = (double)Math.Clamp(now - WarmUp, WarmUp, BaselineClock.MemoryMinutes) / MinutesInDay;
        for (int test = 0; test < _scores.Length; test++)
            _scores[test].Fit(since, _days, openScores[test]);
        _evidence.Fit(since, _days, openEvidence);
        _thresholds = null;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _days);
        _evidence.Transfer(archive);
        for (int test = 0, count = archive.Pass(_scores.Length); test < count; test++)
            (test < _scores.Length ? _scores[test] : throw new InvalidDataException("A test is unknown.")).Transfer(archive);
    }

    private double EvidenceFor(double perDay)
    {
        double allowed = BudgetAimedAt * perDay;
        (double low, double high) = (-10, 60);
        while (high - low > 0.001)
        {
            double middle = (low + high) / 2;
            (low, high) = PerDay(middle) > allowed ? (middle, high) : (low, middle);
        }

        return high;
    }
}
