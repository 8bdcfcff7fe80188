namespace FlowGuard.Report.Charts;

/// <summary>Places values from 0 at the top of a chart to 100 at its foot.</summary>
internal sealed record Scale(Func<double, double> Height, double[] Marks, bool IsLogarithmic)
{
    // Beyond this ratio of peak to median, a linear scale flattens ordinary traffic into the axis.
    private const double WidestLinear = 12;

    public double Place(double value) => 100 * (1 - Math.Clamp(Height(value), 0, 1));

    /// <summary>For traffic: linear, or logarithmic where the peaks dwarf the rest.</summary>
    public static Scale ForRates(IEnumerable<double> peaks, IEnumerable<double> bandTops)
    {
        double[] rates = [.. peaks.Where(rate => rate > 0).DefaultIfEmpty(1).Order()], tops = [.. bandTops.Order()];
        double top = Math.Max(rates[^1], tops[tops.Length * 9 / 10]);
        if (top <= WidestLinear * rates[rates.Length / 2])
        {
            double unit = Math.Pow(10, Math.Floor(Math.Log10(top / 4)));
            double step = unit * Array.Find([1, 2, 5, 10], multiple => 4 * multiple * unit >= top);
            int steps = (int)Math.Ceiling(top / step);
            return new(value => value / (steps * step), [.. Enumerable.Range(0, steps + 1).Select(i => i * step)], false);
        }

        int lowest = (int)Math.Floor(Math.Log10(rates[rates.Length / 50]) - 0.2);
        double decades = Math.Log10(top) + 0.1 - lowest;
        int stride = (int)Math.Ceiling(decades / 5);
        double[] marks = [.. Enumerable.Range(0, ((int)decades / stride) + 1).Select(i => Math.Pow(10, lowest + (i * stride)))];
        return new(value => (Math.Log10(value) - lowest) / decades, marks, true);
    }

    /// <summary>For multiples of a threshold: linear up to it, and logarithmic above.</summary>
    public static Scale ForRatios(double highest)
    {
        const double Threshold = 0.6;
        double top = highest <= 2 ? 2 : Math.Pow(10, Math.Ceiling(Math.Log10(highest)));
        return new(ratio => ratio <= 1 ? Threshold * ratio : double.Lerp(Threshold, 1, Math.Log(ratio, top)), [0, 1, top], false);
    }
}
