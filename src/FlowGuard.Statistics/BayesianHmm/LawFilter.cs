using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.BayesianHmm;

/// <summary>
/// The filter of James, Ford and Molloy (equations 5, 7 and 8) where each hidden state is a law. Before the change the
/// process may switch between its laws. After it, it keeps to one law that is unknown, so the odds of a change are the mixture
/// Shiryaev-Roberts statistic of Pergamenshchikov and Tartakovsky (equation 7). It is <see cref="ChangeFilter"/> for this
/// case, four states at a time, without logarithms, and in the caller's memory.
/// </summary>
internal ref struct LawFilter
{
    /// <summary>Each set of laws is padded to a multiple of this, with laws of weight zero.</summary>
    public const int Lanes = 4;

    // Numbers near the least that a float holds take a hundred times as long to multiply.
    private const float Least = 1e-20f;

    private readonly ReadOnlySpan<Vector128<float>> _weightsBefore, _weightsAfter;
    private readonly Span<Vector128<float>> _before, _after, _aged;
    private readonly float _switching;
    private double _odds;

    /// <param name="before">The weight of each law before the change. They add up to one.</param>
    /// <param name="after">The same after the change.</param>
    /// <param name="switching">The probability in each step that the law before the change is drawn anew.</param>
    /// <param name="memory">Room for the first set of laws once, and for the second twice.</param>
    public LawFilter(ReadOnlySpan<float> before, ReadOnlySpan<float> after, float switching, Span<float> memory)
    {
        _weightsBefore = MemoryMarshal.Cast<float, Vector128<float>>(before);
        _weightsAfter = MemoryMarshal.Cast<float, Vector128<float>>(after);
        _switching = switching;
        memory.Clear();
        before.CopyTo(memory);
        Span<Vector128<float>> vectors = MemoryMarshal.Cast<float, Vector128<float>>(memory);
        _before = vectors[.._weightsBefore.Length];
        _after = vectors.Slice(_before.Length, _weightsAfter.Length);
        _aged = vectors.Slice(_before.Length + _after.Length, _after.Length);
    }

    /// <summary>log R^W: the likelihood ratios of a change at each step so far, summed, and mixed over the laws.</summary>
    public readonly double Statistic => Math.Log(_odds);

    /// <summary>The expected number of steps that the change has lasted, the last one included.</summary>
    public readonly float Age
    {
        get
        {
            Vector128<float> sum = Vector128<float>.Zero;
            foreach (Vector128<float> aged in _aged)
                sum += aged;
            return Sum(sum);
        }
    }

    /// <summary>Takes an observation's probability under each law, none of which may be zero.</summary>
    public void Observe(scoped ReadOnlySpan<float> before, scoped ReadOnlySpan<float> after)
    {
        // Slices of one length spare the loops their checks.
        Span<Vector128<float>> beliefs = _before;
        ReadOnlySpan<Vector128<float>> weights = _weightsBefore[..beliefs.Length];
        ReadOnlySpan<Vector128<float>> likelihoods = MemoryMarshal.Cast<float, Vector128<float>>(before)[..beliefs.Length];
        Vector128<float> sum = Vector128<float>.Zero, drawn = Vector128.Create(_switching), kept = Vector128<float>.One - drawn;
        for (int i = 0; i < beliefs.Length; i++)
            sum += beliefs[i] = ((kept * beliefs[i]) + (drawn * weights[i])) * likelihoods[i];
        float unchanged = Sum(sum);
        Vector128<float> scale = Vector128.Create(1 / unchanged);
        foreach (ref Vector128<float> belief in beliefs)
            belief *= scale;

        // R = (1 + R)·L, where the 1 is a change at this step.
        float fresh = (float)(1 / (1 + _odds));
        Vector128<float> least = Vector128.Create(Least);
        drawn = Vector128.MaxNative(Vector128.Create(fresh), least);
        kept = Vector128.Create(1 - fresh);
        beliefs = _after;
        weights = _weightsAfter[..beliefs.Length];
        likelihoods = MemoryMarshal.Cast<float, Vector128<float>>(after)[..beliefs.Length];
        Span<Vector128<float>> aged = _aged[..beliefs.Length];
        sum = Vector128<float>.Zero;
        for (int i = 0; i < beliefs.Length; i++)
        {
            Vector128<float> predicted = (drawn * weights[i]) + (kept * beliefs[i]);
            aged[i] = (predicted + (kept * aged[i])) * likelihoods[i];
            sum += beliefs[i] = predicted * likelihoods[i];
        }

        float changed = Sum(sum);
        scale = Vector128.Create(1 / changed);
        for (int i = 0; i < beliefs.Length; i++)
        {
            beliefs[i] = Vector128.MaxNative(beliefs[i] * scale, least);
            aged[i] = Vector128.MaxNative(aged[i] * scale, least);
        }

        _odds = (1 + _odds) * changed / unchanged;
    }

    // In a fixed order, so that every processor gives the same sum.
    private static float Sum(Vector128<float> lanes) => lanes[0] + lanes[1] + (lanes[2] + lanes[3]);
}
