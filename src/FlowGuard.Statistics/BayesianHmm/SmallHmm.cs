using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.BayesianHmm;

/// <summary>
/// A hidden Markov model with four states and discrete observations, small enough that each of many streams can keep its own
/// filter: the caller holds the belief, which is the law of the next state.
/// </summary>
internal sealed class SmallHmm
{
    public const int States = 4;

    private const int Rounds = 12;

    // Pseudo-counts, so that nothing is impossible and a state with no data stays near where it began.
    private const float EmissionPrior = 0.1f, MovePrior = 0.1f, StayPrior = 2, StartPrior = 0.5f;

    // For each observation its probability in each state, and for each state the law of the next.
    private readonly Vector128<float>[] _emissions;
    private readonly Vector128<float>[] _moves = new Vector128<float>[States];

    private SmallHmm(int observations) => _emissions = new Vector128<float>[observations];

    /// <summary>The belief before the first observation.</summary>
    public Vector128<float> Start { get; private set; }

    /// <summary>Fits a model by Baum and Welch's re-estimation, from a start that depends only on the sequences.</summary>
    public static SmallHmm Fit(IReadOnlyList<byte[]> sequences, int observations)
    {
        var model = new SmallHmm(observations);
        var counts = new Counts(observations);

        // Each state starts from the sequences in which one of the commonest observations prevails.
        int[] prevailing = [.. sequences.Select(sequence => sequence.CountBy(value => value).MaxBy(pair => pair.Value).Key)];
        List<int> commonest =
            [.. prevailing.CountBy(value => value).OrderByDescending(pair => pair.Value).Select(pair => pair.Key)];
        for (int i = 0; i < sequences.Count; i++)
        {
            Vector128<float> state = Unit(Math.Min(commonest.IndexOf(prevailing[i]), States - 1));
            counts.Start += state;
            foreach (byte value in sequences[i])
                counts.Emissions[value] += state;
        }

        model.Take(counts);
        for (int round = 0; round < Rounds && sequences.Count > 0; round++)
        {
            counts = new Counts(observations);
            foreach (byte[] sequence in sequences)
                model.Expect(sequence, counts);
            model.Take(counts);
        }

        return model;
    }

    /// <summary>For each state, the probability of an observation in a set, which has a bit for each.</summary>
    public Vector128<float> Probability(int set)
    {
        Vector128<float> sum = Vector128<float>.Zero;
        for (int value = 0; value < _emissions.Length; value++)
            sum += (set >> value & 1) != 0 ? _emissions[value] : Vector128<float>.Zero;
        return sum;
    }

    /// <summary>One step of the filter (James, Ford and Molloy, equation 8): the belief after an observation.</summary>
    public Vector128<float> Next(Vector128<float> belief, int observation)
    {
        Vector128<float> joint = belief * _emissions[observation];
        return Advance(joint / Sum(joint));
    }

    /// <summary>The sum of the lanes, in an order that is the same on every processor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float Sum(Vector128<float> lanes) => (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);

    private static Vector128<float> Unit(int state) => Vector128<float>.Zero.WithElement(state, 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector128<float> Advance(Vector128<float> law) =>
        (_moves[0] * law[0]) + (_moves[1] * law[1]) + (_moves[2] * law[2]) + (_moves[3] * law[3]);

    // The forward-backward recursions, each step scaled to a sum of one.
    private void Expect(byte[] sequence, Counts counts)
    {
        var forward = new Vector128<float>[sequence.Length];
        Vector128<float> belief = Start;
        for (int t = 0; t < sequence.Length; t++)
        {
            Vector128<float> joint = belief * _emissions[sequence[t]];
            belief = Advance(forward[t] = joint / Sum(joint));
        }

        Vector128<float> backward = Vector128<float>.One;
        for (int t = sequence.Length - 1; t >= 0; t--)
        {
            Vector128<float> state = forward[t] * backward;
            counts.Emissions[sequence[t]] += state /= Sum(state);
            if (t == 0)
            {
                counts.Start += state;
                break;
            }

            Vector128<float> ahead = backward * _emissions[sequence[t]];
            backward =
                Vector128.Create(Sum(_moves[0] * ahead), Sum(_moves[1] * ahead), Sum(_moves[2] * ahead), Sum(_moves[3] * ahead));
            float scale = Sum(forward[t - 1] * backward);
            for (int from = 0; from < States; from++)
                counts.Moves[from] += _moves[from] * ahead * (forward[t - 1][from] / scale);
            backward /= scale;
        }
    }

    private void Take(Counts counts)
    {
        Vector128<float> totals = Vector128<float>.Zero;
        for (int value = 0; value < _emissions.Length; value++)
            totals += _emissions[value] = counts.Emissions[value] + Vector128.Create(EmissionPrior);
        for (int value = 0; value < _emissions.Length; value++)
            _emissions[value] /= totals;
        for (int from = 0; from < States; from++)
            _moves[from] = Normalised(counts.Moves[from] + Vector128.Create(MovePrior) + (Unit(from) * StayPrior));
        Start = Normalised(counts.Start + Vector128.Create(StartPrior));

        static Vector128<float> Normalised(Vector128<float> weights) => weights / Sum(weights);
    }

    private sealed class Counts(int observations)
    {
        public Vector128<float> Start;

        public Vector128<float>[] Emissions { get; } = new Vector128<float>[observations];

        public Vector128<float>[] Moves { get; } = new Vector128<float>[States];
    }
}
