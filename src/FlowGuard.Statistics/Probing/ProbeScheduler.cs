namespace FlowGuard.Statistics.Probing;

/// <summary>
/// Chooses which suspects to probe in each round (Cohen and Zhao, equations 23 and 24). Suspects may come and go at
/// any time; the caller bounds their number.
/// </summary>
internal sealed class ProbeScheduler<TKey> where TKey : notnull
{
    // The paper's explorations grow ever sparser, which suits a search that ends. One that never does would starve a suspect.
    private const int LongestExplorationGap = 64;

    private readonly ProbingPolicy _policy;
    private readonly int _budget;
    private readonly double _zeta;
    private readonly List<Suspect<TKey>> _suspects = [];
    private readonly Dictionary<TKey, Suspect<TKey>> _byKey = [];
    private readonly PriorityQueue<Suspect<TKey>, (double Rank, long Arrival)> _ranking = new();
    private long _arrivals;
    private long _lastExplored;
    private long _round;
    private double _nextExploration;

    /// <param name="policy">Closed or open loop.</param>
    /// <param name="budget">M: the most suspects probed in a round.</param>
    /// <param name="zeta">The closed loop explores in rounds ⌈ζ^ℓ⌉, counted from when there were last no suspects.</param>
    public ProbeScheduler(ProbingPolicy policy, int budget, double zeta = 1.7)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(budget);
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(zeta, 1);
        (_policy, _budget, _zeta) = (policy, budget, zeta);
    }

    /// <summary>The undecided suspects, oldest first.</summary>
    public IReadOnlyList<Suspect<TKey>> Suspects => _suspects;

    /// <summary>Adds a suspect, unless it is one already.</summary>
    public bool Add(TKey key, double cost, double prior, SequentialTest test)
    {
        if (!(cost >= 0 && double.IsFinite(cost) && prior is > 0 and < 1))
            throw new ArgumentOutOfRangeException(nameof(prior), "A suspect needs a finite cost and a prior between 0 and 1.");
        if (_suspects.Count == 0)
            (_round, _nextExploration) = (0, _zeta);
        return Add(new Suspect<TKey>(key, cost, prior, test, ++_arrivals));
    }

    public bool Remove(TKey key) => _byKey.Remove(key, out Suspect<TKey>? suspect) && _suspects.Remove(suspect);

    public void Clear()
    {
        _suspects.Clear();
        _byKey.Clear();
    }

    /// <summary>Starts a round: replaces the contents of <paramref name="chosen"/> with the suspects to probe.</summary>
    public void Choose(List<TKey> chosen)
    {
        chosen.Clear();
        bool exploring = StartRound();
        _ranking.Clear();
        foreach (Suspect<TKey> suspect in _suspects)
            _ranking.Enqueue(suspect, (Rank(suspect, exploring), suspect.Arrival));
        while (chosen.Count < _budget && _ranking.TryDequeue(out Suspect<TKey>? suspect, out _))
        {
            chosen.Add(suspect.Key);
            if (exploring)
                _lastExplored = suspect.Arrival;
        }
    }

    /// <summary>Gives a suspect under an <see cref="Sprt"/> one log-likelihood ratio. A decided suspect is removed.</summary>
    public Verdict Observe(TKey key, double ratio) => Observe(key, [0, ratio]);

    /// <summary>Gives a suspect one observation, as its log-likelihood under each model. A decided suspect is removed.</summary>
    public Verdict Observe(TKey key, ReadOnlySpan<double> logLikelihoods)
    {
        Suspect<TKey> suspect = _byKey[key];
        suspect.Samples++;
        suspect.Test.Observe(logLikelihoods);
        Verdict verdict = suspect.Test.Verdict;
        if (verdict != Verdict.Undecided)
            Remove(key);
        return verdict;
    }

    public void Save(BinaryWriter writer, Action<BinaryWriter, TKey> writeKey)
    {
        writer.Write(_arrivals);
        writer.Write(_lastExplored);
        writer.Write(_round);
        writer.Write(_nextExploration);
        writer.Write(_suspects.Count);
        foreach (Suspect<TKey> suspect in _suspects)
        {
            writeKey(writer, suspect.Key);
            writer.Write(suspect.Cost);
            writer.Write(suspect.Prior);
            suspect.Test.Save(writer);
            writer.Write(suspect.Arrival);
            writer.Write(suspect.Samples);
        }
    }

    public void Load(BinaryReader reader, Func<BinaryReader, TKey> readKey)
    {
        Clear();
        (_arrivals, _lastExplored, _round) = (reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64());
        _nextExploration = reader.ReadDouble();
        for (int count = reader.ReadInt32(); count > 0; count--)
        {
            (TKey key, double cost, double prior) = (readKey(reader), reader.ReadDouble(), reader.ReadDouble());
            Add(new Suspect<TKey>(key, cost, prior, SequentialTest.Load(reader), reader.ReadInt64())
            {
                Samples = reader.ReadInt32(),
            });
        }
    }

    private bool Add(Suspect<TKey> suspect)
    {
        if (!_byKey.TryAdd(suspect.Key, suspect))
            return false;
        _suspects.Add(suspect);
        return true;
    }

    private bool StartRound()
    {
        if (++_round < _nextExploration || _policy == ProbingPolicy.OpenLoop || _suspects.Count == 0)
            return false;
        while (_nextExploration <= _round)
            _nextExploration = Math.Min(_nextExploration * _zeta, _round + LongestExplorationGap);
        return true;
    }

    // The lowest rank is probed first.
    private double Rank(Suspect<TKey> suspect, bool exploring)
    {
        if (exploring)
            return suspect.Arrival > _lastExplored ? 0 : 1;
        return _policy == ProbingPolicy.OpenLoop && suspect.Samples > 0 ? double.NegativeInfinity : -suspect.Urgency;
    }
}
