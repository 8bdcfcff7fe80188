namespace FlowGuard.Statistics.Clustering;

/// <summary>Lloyd's algorithm from a seeded k-means++ start (Arthur and Vassilvitskii).</summary>
internal static class KMeans
{
    private const int MostRounds = 16;

    /// <summary>Clusters at least one point, given one after another. Fewer distinct points give fewer centres.</summary>
    public static Centres Fit(ReadOnlySpan<float> points, int dimensions, int clusters, int seed)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(points.Length, dimensions);
        var centres = new Centres(Spread(points, dimensions, clusters, new Random(seed)), dimensions);
        for (int round = 0; round < MostRounds; round++)
        {
            float[] means = Means(points, centres);
            if (centres.Coordinates.SequenceEqual(means))
                break;
            centres = new Centres(means, dimensions);
        }

        return centres;
    }

    public static float SquaredDistance(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        float sum = 0;
        for (int i = 0; i < a.Length; i++)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    }

    // Each next centre is a point drawn in proportion to its squared distance from the centres so far.
    private static float[] Spread(ReadOnlySpan<float> points, int dimensions, int clusters, Random random)
    {
        float[] distances = new float[points.Length / dimensions], centres = new float[clusters * dimensions];
        Array.Fill(distances, float.MaxValue);
        int chosen = random.Next(distances.Length), count = 0;
        while (true)
        {
            ReadOnlySpan<float> centre = points.Slice(chosen * dimensions, dimensions);
            centre.CopyTo(centres.AsSpan(count++ * dimensions));
            double total = 0;
            for (int i = 0; i < distances.Length; i++)
                total += distances[i] = Math.Min(distances[i], SquaredDistance(points.Slice(i * dimensions, dimensions), centre));
            if (count == clusters || total == 0)
                return centres[..(count * dimensions)];
            double remaining = random.NextDouble() * total;
            for (chosen = 0; chosen < distances.Length - 1 && (remaining -= distances[chosen]) >= 0;)
                chosen++;
        }
    }

    private static float[] Means(ReadOnlySpan<float> points, Centres centres)
    {
        int dimensions = centres.Dimensions;
        double[] sums = new double[centres.Coordinates.Length];
        int[] members = new int[centres.Count];
        for (int first = 0; first < points.Length; first += dimensions)
        {
            ReadOnlySpan<float> point = points.Slice(first, dimensions);
            int nearest = centres.Nearest(point);
            members[nearest]++;
            for (int i = 0; i < point.Length; i++)
                sums[(nearest * dimensions) + i] += point[i];
        }

        float[] means = centres.Coordinates.ToArray();
        for (int i = 0; i < means.Length; i++)
        {
            if (members[i / dimensions] > 0)
                means[i] = (float)(sums[i] / members[i / dimensions]);
        }

        return means;
    }
}
