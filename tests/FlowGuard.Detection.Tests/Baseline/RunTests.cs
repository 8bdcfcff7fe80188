using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Detection.Tests.Baseline;

public class RunTests
{
    [Fact]
    public void SteadyCallsAreAChangeWhereTheServiceBrowsesAndNoneWhereItAlsoPolls()
    {
        var random = new Random(1);
        List<SymbolWindow> browsing = [.. Enumerable.Range(0, 12).Select(_ => Windows.Browsing(random))];

        Assert.InRange(OddsOfPolling(browsing), 1000, 1e30);
        Assert.InRange(OddsOfPolling([.. browsing[..6], .. Enumerable.Repeat(Windows.Polling(), 6)]), 0, 30);
    }

    [Fact]
    public void ALongRunOutlastsOneHarmlessSymbolAndEndsAfterAFew()
    {
        Run run = default;
        for (int i = 0; i < 1000; i++)
            run.Extend(probability: 0.1f, time: i, onset: i);

        Assert.InRange(Enumerable.Range(0, 100).TakeWhile(_ => run.Weaken(probability: 0.1f)).Count(), 1, 8);
        Assert.Equal(0, run.Onset);
    }

    private static float OddsOfPolling(List<SymbolWindow> normal)
    {
        var model = new ServiceModel(code: 0);
        for (int i = 0; i < normal.Count; i++)
            model.Sample(host: 0, stream: (ulong)i, normal[i]);
        model.Fit(Windows.Alphabet(normal), fading: 1);
        (Run run, var belief) = (default(Run), model.States.Start);
        for (int i = 0; i < SymbolWindow.Capacity; i++)
        {
            run.Extend(SmallHmm.Sum(belief * model.Harmful(Family.Calls)), time: i, onset: i);
            belief = model.States.Next(belief, Windows.Polling()[i].Observation);
        }

        return run.Odds;
    }
}
