namespace FlowGuard.Benchmarks.Speed;

/// <summary>The median of an odd number of measurements, and their range.</summary>
internal sealed record Spread(double Median, double Least, double Most)
{
    public static Spread Of(IEnumerable<double> values)
    {
        List<double> sorted = [.. values.Order()];
        return new Spread(sorted[sorted.Count / 2], sorted[0], sorted[^1]);
    }

    public string Describe(string format, string unit) =>
        $"{Median.ToString(format)} {unit} ({Least.ToString(format)} to {Most.ToString(format)})";
}
