using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The few most frequent keys of a stream. A key that has no place wears down the rarest one, and takes its place once that is
/// at zero, so no count is ever too high.
/// </summary>
internal struct FrequentKeys<T>
    where T : unmanaged, IEquatable<T>
{
    private const int Places = 8;

    private Slots<T> _keys;
    private Slots<float> _counts;

    public void Add(T key, float weight)
    {
        for (int i = 0; i < Places; i++)
        {
            if (_keys[i].Equals(key))
            {
                _counts[i] += weight;
                return;
            }
        }

        int rarest = Rarest();
        _counts[rarest] -= weight;
        if (_counts[rarest] < 0)
            (_keys[rarest], _counts[rarest]) = (key, -_counts[rarest]);
    }

    public readonly bool Has(T key) => ((ReadOnlySpan<T>)_keys).IndexOf(key) is >= 0 and var place && _counts[place] > 0;

    public void Fade(float factor)
    {
        foreach (ref float count in _counts)
            count *= factor;
    }

    /// <summary>The most frequent first.</summary>
    public readonly IEnumerable<(T Key, float Count)> Ranked() =>
        ((ReadOnlySpan<T>)_keys).ToArray().Zip(((ReadOnlySpan<float>)_counts).ToArray())
            .Where(entry => entry.Second > 0).OrderByDescending(entry => entry.Second);

    public void Transfer(Archive archive, Func<Archive, T, T> pass)
    {
        int used = archive.Pass((byte)(((ReadOnlySpan<T>)_keys).LastIndexOfAnyExcept(default(T)) + 1));
        if (used > Places)
            throw new InvalidDataException("A host's summary is too long.");
        for (int i = 0; i < used; i++)
        {
            _keys[i] = pass(archive, _keys[i]);
            archive.Value(ref _counts[i]);
        }
    }

    // The first of the least counts, found without a branch.
    private readonly int Rarest()
    {
        ReadOnlySpan<float> counts = _counts;
        Vector128<float> first = Vector128.Create(counts), second = Vector128.Create(counts[4..]);
        Vector128<float> least = Vector128.MinNative(first, second);
        least = Vector128.MinNative(least, Vector128.Shuffle(least, Vector128.Create(2, 3, 0, 1)));
        least = Vector128.MinNative(least, Vector128.Shuffle(least, Vector128.Create(1, 0, 3, 2)));
        return BitOperations.TrailingZeroCount(Vector128.Equals(first, least).ExtractMostSignificantBits()
            | (Vector128.Equals(second, least).ExtractMostSignificantBits() << 4));
    }

    [InlineArray(Places)]
    private struct Slots<TItem>
    {
        private TItem _first;
    }
}
