using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Collections;

public class HyperLogLogTests
{
    [Theory]
    [InlineData(128)]
    [InlineData(1300)]
    [InlineData(40_000)]
    public void RepeatsAddNothingAndTheErrorIsAboutFivePercent(int hosts)
    {
        var random = new Random(hosts);
        double[] errors = [.. Enumerable.Range(0, 30).Select(_ =>
        {
            var count = new HyperLogLog();
            uint first = (uint)random.Next();
            for (uint i = 0; i < 2 * hosts; i++)
                count.Add(Fingerprint.Of(Address.FromV4(first + (i / 2))));
            return (count.Estimate / hosts) - 1;
        })];

        Assert.InRange(errors.Average(), -0.04, 0.04);
        Assert.InRange(Math.Sqrt(errors.Average(error => error * error)), 0, 0.07);
    }
}
