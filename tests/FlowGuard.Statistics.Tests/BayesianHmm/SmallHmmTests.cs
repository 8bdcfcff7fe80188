using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Statistics.Tests.BayesianHmm;

public class SmallHmmTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheFittedFilterForetellsWhichOfTwoRegimesGoesOn(int seed)
    {
        // One regime has the observations 0 and 1, the other 2 and 3.
        var random = new Random(seed);
        List<byte[]> paths = [.. Enumerable.Range(0, 40).Select(path =>
            Enumerable.Range(0, 16).Select(_ => (byte)((path % 2 * 2) + random.Next(2))).ToArray())];
        var model = SmallHmm.Fit(paths, observations: 4);

        foreach (byte[] path in paths)
        {
            var belief = path.Aggregate(model.Start, (before, observation) => model.Next(before, observation));
            Assert.Equal(1, SmallHmm.Sum(belief), 1e-4);
            Assert.InRange(SmallHmm.Sum(belief * model.Probability(path[0] < 2 ? 0b0011 : 0b1100)), 0.8, 1);
        }
    }
}
