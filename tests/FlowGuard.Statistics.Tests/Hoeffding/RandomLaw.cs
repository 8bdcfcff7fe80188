using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Statistics.Tests.Hoeffding;

internal static class RandomLaw
{
    /// <summary>A chain whose rows are uniform, then normalised.</summary>
    public static Law Next(Random random, int symbols) => KnownChain.LawOf(
    [
        .. Enumerable.Range(0, symbols * symbols).Select(_ => random.NextDouble()).Chunk(symbols)
            .SelectMany(row => row.Select(weight => weight / row.Sum())),
    ]);
}
