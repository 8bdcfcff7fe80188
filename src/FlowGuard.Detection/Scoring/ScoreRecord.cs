using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// The highest scores that one test has had on this network, and from them how often a day it reaches any score: by counting
/// where the record has enough, and by a fitted exponential tail above that.
/// </summary>
/// <param name="limit">The most scores kept; the lowest go first.</param>
internal sealed class ScoreRecord(int limit) : IArchived
{
    // The tail starts at the score of this rank. With fewer than a few scores there is nothing to fit.
    private const int TailScores = 12, FewestScores = 3;

    // Scores are logarithms of rarity, so the tail's scale is about 1. That belief counts for this many scores.
    private const double PriorScale = 1, PriorWeight = 12;

    // An attack among the scores counts as no more than this above the start of the tail.
    private const double LargestExcess = 3;

    // Both are in order, highest first.
    private readonly List<Entry> _entries = [];
    private readonly List<Entry> _fitted = [];
    private double _days = 1, _scale = PriorScale;

    public void Add(float score, int now) => Insert(_entries, new Entry { Score = score, Time = now });

    /// <summary>Fits the tail anew.</summary>
    /// <param name="since">Scores from before this time are forgotten.</param>
    /// <param name="days">How long the record has been kept since then.</param>
    /// <param name="open">The scores so far of what still goes on.</param>
    public void Fit(int since, double days, IEnumerable<float> open)
    {
        _entries.RemoveAll(entry => entry.Time < since);
        _fitted.Clear();
        _fitted.AddRange(_entries);
        foreach (float score in open)
            Insert(_fitted, new Entry { Score = score });
        int tail = Math.Min(TailScores, _fitted.Count);
        double excess = 0;
        for (int i = 0; i < tail - 1; i++)
            excess += Math.Min(LargestExcess, _fitted[i].Score - _fitted[tail - 1].Score);
        (_days, _scale) = (days, (excess + (PriorScale * PriorWeight)) / (Math.Max(0, tail - 1) + PriorWeight));
    }

    /// <summary>How often a day the score was reached, as of the last fit; 0 where the record is too short to say.</summary>
    public double PerDay(double score)
    {
        int tail = Math.Min(TailScores, _fitted.Count);
        if (tail < FewestScores)
            return 0;
        double start = _fitted[tail - 1].Score;
        if (score >= start)
            return tail * Math.Exp((start - score) / _scale) / _days;
        return Reaching(_fitted, score) / _days;
    }

    public void Transfer(Archive archive)
    {
        archive.List(_entries);
        archive.List(_fitted);
        archive.Value(ref _days);
        archive.Value(ref _scale);
    }

    private static int Reaching(List<Entry> entries, double score)
    {
        (int above, int below) = (0, entries.Count);
        while (above < below)
        {
            int middle = (above + below) / 2;
            (above, below) = entries[middle].Score >= score ? (middle + 1, below) : (above, middle);
        }

        return above;
    }

    private void Insert(List<Entry> entries, Entry entry)
    {
        entries.Insert(Reaching(entries, entry.Score), entry);
        if (entries.Count > limit)
            entries.RemoveAt(limit);
    }

    private struct Entry : IArchived
    {
        public float Score;
        public int Time;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Score);
            archive.Value(ref Time);
        }
    }
}
