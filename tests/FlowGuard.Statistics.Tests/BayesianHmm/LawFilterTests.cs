using FlowGuard.Statistics.BayesianHmm;
using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Statistics.Tests.BayesianHmm;

public sealed class LawFilterTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 20)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Its_odds_and_age_are_those_of_the_sum_over_every_onset_and_law(int seed)
    {
        const float Switching = 0.1f;
        var random = new Random(seed);
        float[] before = Weights(3, random), after = Weights(6, random);
        var filter = new LawFilter(before, after, Switching, new float[before.Length + (2 * after.Length)]);
        double[] belief = Array.ConvertAll(before, weight => (double)weight);
        List<double[]> ratios = [];
        for (int step = 0; step < 16; step++)
        {
            float[] clean = Likelihoods(before.Length, random), changed = Likelihoods(after.Length, random);
            filter.Observe(clean, changed);

            belief = [.. belief.Select((old, law) => (((1 - Switching) * old) + (Switching * before[law])) * clean[law])];
            double predicted = belief.Sum();
            belief = Array.ConvertAll(belief, mass => mass / predicted);
            ratios.Add(Array.ConvertAll(changed, likelihood => likelihood / predicted));
            double[] byOnset =
            [
                .. ratios.Select((_, onset) =>
                    after.Select((weight, law) => ratios.Skip(onset).Aggregate((double)weight, (all, each) => all * each[law]))
                        .Sum()),
            ];
            Assert.Equal(Math.Log(byOnset.Sum()), filter.Statistic, 1e-3);
            Assert.Equal(byOnset.Select((mass, onset) => mass * (ratios.Count - onset)).Sum() / byOnset.Sum(), filter.Age, 1e-2);
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void With_one_law_before_the_change_it_is_mixture_Shiryaev_Roberts(int seed)
    {
        var random = new Random(seed);
        var filter = new LawFilter([1, 0, 0, 0], [0.25f, 0.25f, 0.25f, 0.25f], switching: 0, new float[12]);
        float[] state = new float[4];
        MixtureRecursion.Restart(state);
        for (int step = 0; step < 16; step++)
        {
            float[] clean = Likelihoods(4, random), changed = Likelihoods(4, random);
            filter.Observe(clean, changed);

            float[] ratios = Array.ConvertAll(changed, likelihood => MathF.Log(likelihood / clean[0]));
            Assert.Equal(MixtureRecursion.Update(state, ratios), filter.Statistic, 1e-3);
        }
    }

    [Theory]
    [InlineData(1e-12f, 1f)]
    [InlineData(1f, 1e-12f)]
    public void A_window_of_the_least_likely_symbols_leaves_it_finite(float clean, float changed)
    {
        var filter = new LawFilter([1, 0, 0, 0], [1, 0, 0, 0], switching: 0.05f, new float[12]);
        for (int step = 0; step < 16; step++)
            filter.Observe([clean, 0, 0, 0], [changed, 0, 0, 0]);

        Assert.Equal(Math.Log(changed / clean) * (changed > clean ? 16 : 1), filter.Statistic, 0.01);
    }

    private static float[] Weights(int laws, Random random)
    {
        float[] weights = new float[(laws + LawFilter.Lanes - 1) / LawFilter.Lanes * LawFilter.Lanes];
        Likelihoods(laws, random).CopyTo(weights, 0);
        float total = weights.Sum();
        return Array.ConvertAll(weights, weight => weight / total);
    }

    private static float[] Likelihoods(int laws, Random random) =>
        [.. Enumerable.Range(0, laws).Select(_ => MathF.Exp(-4 * random.NextSingle()))];
}
