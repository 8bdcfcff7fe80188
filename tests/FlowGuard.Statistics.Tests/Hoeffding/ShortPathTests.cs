using System.Runtime.Intrinsics;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Statistics.Tests.Hoeffding;

public class ShortPathTests
{
    [Fact]
    public void Its_statistic_is_the_divergence_of_its_counts()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 500; trial++)
        {
            int symbols = random.Next(2, ShortPath.Longest + 1);
            Law law = RandomLaw.Next(random, symbols);
            (ShortPath path, TransitionCounts counts) = Draw(random, symbols);
            ShortPath example = Draw(random, symbols).Path;

            double expected = new Divergence(counts, HoeffdingTest.Markov).From(law);

            Assert.Equal(expected, 2 * (path.OwnLogLikelihood() - path.LogLikelihood(law)), 1e-9);
            Assert.Equal(path.LogLikelihood(law.Around(example, 2)), Math.Log(path.Likelihood(example, law, 2)), 1e-9);
        }
    }

    private static (ShortPath Path, TransitionCounts Counts) Draw(Random random, int symbols)
    {
        byte[] drawn = [.. Enumerable.Range(0, ShortPath.Longest).Select(_ => (byte)random.Next(symbols))];
        int length = random.Next(2, ShortPath.Longest + 1);
        var counts = new TransitionCounts(symbols);
        for (int i = 1; i < length; i++)
            counts.Add(drawn[i - 1], drawn[i]);
        return (new ShortPath(Vector128.Create(drawn), length), counts);
    }
}
