namespace FlowGuard.Simulation;

/// <summary>The distributions that simulated traffic is drawn from.</summary>
internal static class Draws
{
    public static bool Chance(this Random random, double probability) => random.NextDouble() < probability;

    public static T Pick<T>(this Random random, IReadOnlyList<T> items) => items[random.Next(items.Count)];

    public static double Exponential(this Random random, double mean) => -mean * Math.Log(1 - random.NextDouble());

    /// <summary>
    /// At least 1, with a tail that falls as the power <paramref name="shape"/>, cut at <paramref name="most"/>.
    /// </summary>
    public static double Pareto(this Random random, double shape, double most) =>
        Math.Min(most, Math.Pow(1 - random.NextDouble(), -1 / shape));

    public static double LogNormal(this Random random, double median, double sigma) =>
        median * Math.Exp(sigma * Math.Sqrt(random.Exponential(2)) * Math.Cos(Math.Tau * random.NextDouble()));

    /// <summary>A rank below <paramref name="count"/>, about as likely as its inverse.</summary>
    public static int Zipf(this Random random, int count) => (int)Math.Pow(count + 1, random.NextDouble()) - 1;
}
