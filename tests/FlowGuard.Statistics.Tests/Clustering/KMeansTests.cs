using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Statistics.Tests.Clustering;

public sealed class KMeansTests
{
    [Fact]
    public void The_vector_search_agrees_with_a_plain_one()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 2000; trial++)
        {
            int dimensions = random.Next(1, 10);
            var centres = new Centres(Uniform(random, dimensions * random.Next(1, 20)), dimensions);
            float[] point = Uniform(random, dimensions);
            int expected = Enumerable.Range(0, centres.Count)
                .MinBy(centre => KMeans.SquaredDistance(centres.Coordinates.Slice(centre * dimensions, dimensions), point));
            Assert.Equal(expected, centres.Nearest(point));
        }
    }

    [Fact]
    public void Separate_groups_get_a_centre_each_and_the_same_seed_gives_the_same_centres()
    {
        float[] points = [.. Uniform(new Random(2), 600).Select((noise, i) => noise + (i % 3 * 100))];
        Centres centres = KMeans.Fit(points, 1, 3, seed: 5);
        Assert.Equal([0.5, 100.5, 200.5], centres.Coordinates.ToArray().Order().Select(x => Math.Round(x * 2.0) / 2));
        Assert.Equal(centres.Coordinates, KMeans.Fit(points, 1, 3, seed: 5).Coordinates);
    }

    [Fact]
    public void There_are_no_more_centres_than_distinct_points() =>
        Assert.Equal(2, KMeans.Fit([1, 1, 7, 1, 7], 1, 4, seed: 1).Count);

    private static float[] Uniform(Random random, int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextSingle())];
}
