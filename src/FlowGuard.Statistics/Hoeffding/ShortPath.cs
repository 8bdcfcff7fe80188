using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>
/// A window of up to 16 symbols from an alphabet of up to 16, for the statistic 2nD of <see cref="Divergence"/> at a cost that
/// does not grow with the alphabet. Its transitions fit one vector, so one comparison counts those of a kind.
/// </summary>
internal readonly struct ShortPath
{
    public const int Longest = 16;

    // The sum of log-likelihoods under a path's own frequencies is made of terms n·log(n).
    private static readonly double[] Terms = [0, .. Enumerable.Range(1, Longest).Select(count => count * Math.Log(count))];

    // Each transition as 16·from + to, and as its from alone.
    private readonly Vector128<byte> _pairs, _origins;

    // A bit for each transition.
    private readonly uint _used;

    /// <param name="symbols">The symbols, oldest first.</param>
    /// <param name="length">How many of them belong to the path.</param>
    public ShortPath(Vector128<byte> symbols, int length)
    {
        Vector128<ulong> halves = symbols.AsUInt64();
        Vector128<byte> next = ((halves >>> 8) | Vector128.CreateScalar(halves[1] << 56)).AsByte();
        _origins = symbols;
        _pairs = (symbols.AsUInt16() << 4).AsByte() | next;
        _used = (1u << Math.Max(0, length - 1)) - 1;
    }

    [UnscopedRef]
    private ReadOnlySpan<byte> Pairs =>
        MemoryMarshal.AsBytes(new ReadOnlySpan<Vector128<byte>>(in _pairs))[..BitOperations.PopCount(_used)];

    /// <summary>Adds the path's transitions to counts.</summary>
    public void AddTo(TransitionCounts counts)
    {
        for (uint left = _used; left != 0;)
        {
            (int pair, int count) = Take(_pairs, ref left);
            counts.Add(pair / Longest, pair % Longest, count);
        }
    }

    /// <summary>The log-likelihood of the transitions under their own frequencies.</summary>
    public double OwnLogLikelihood()
    {
        double sum = 0;
        for (uint left = _used; left != 0;)
            sum += Terms[Take(_pairs, ref left).Count];
        for (uint left = _used; left != 0;)
            sum -= Terms[Take(_origins, ref left).Count];
        return sum;
    }

    /// <summary>
    /// The degrees of freedom of its own frequencies. Each symbol that it leaves has one for each symbol that it enters, the
    /// rest of the alphabet taken as one, and no more than it has transitions.
    /// </summary>
    public int DegreesOfFreedom()
    {
        int entered = 0, degrees = 0;
        foreach (byte pair in Pairs)
            entered |= 1 << (pair & 15);
        for (uint left = _used; left != 0;)
            degrees += Math.Min(Take(_origins, ref left).Count, BitOperations.PopCount((uint)entered));
        return degrees;
    }

    /// <summary>The log-likelihood of the transitions under a law.</summary>
    public double LogLikelihood(Law law)
    {
        ReadOnlySpan<double> logs = law.LogTransitions;
        (double sum, int symbols) = (0, law.Symbols);
        foreach (byte pair in Pairs)
            sum += logs[((pair >> 4) * symbols) + (pair & 15)];
        return sum;
    }

    /// <summary>The likelihood under the law that <see cref="Law.Around"/> would learn from another path.</summary>
    public double Likelihood(in ShortPath example, Law prior, double priorWeight)
    {
        ReadOnlySpan<double> priors = prior.Transitions;
        (double above, double below, int symbols) = (1, 1, prior.Symbols);
        foreach (byte pair in Pairs)
        {
            above *= example.Count(example._pairs, pair) + (priorWeight * priors[((pair >> 4) * symbols) + (pair & 15)]);
            below *= example.Count(example._origins, (byte)(pair >> 4)) + priorWeight;
        }

        return above / below;
    }

    // Takes the first value that is left, with all its repeats.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int Value, int Count) Take(Vector128<byte> values, ref uint left)
    {
        byte value = values[BitOperations.TrailingZeroCount(left)];
        uint same = Vector128.Equals(values, Vector128.Create(value)).ExtractMostSignificantBits() & left;
        left &= ~same;
        return (value, BitOperations.PopCount(same));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Count(Vector128<byte> values, byte value) =>
        BitOperations.PopCount(Vector128.Equals(values, Vector128.Create(value)).ExtractMostSignificantBits() & _used);
}
