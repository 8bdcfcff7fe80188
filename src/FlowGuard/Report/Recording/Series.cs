using FlowGuard.Detection.Findings;

namespace FlowGuard.Report.Recording;

/// <summary>One kind of traffic or one statistic, with a point for each column in which it was read.</summary>
internal sealed record Series(ReadingKind Kind, string Name, List<Extremes?> Points)
{
    public Extremes? Merge(Extremes? first, Extremes? second)
    {
        if (first is not { } a || second is not { } b)
            return first ?? second;
        Extremes peak = (Kind == ReadingKind.Statistic ? b.Ratio > a.Ratio : b.Peak > a.Peak) ? b : a;
        Extremes trough = b.Trough < a.Trough ? b : a;
        return new Extremes(peak.Peak, peak.High, trough.Trough, trough.Low);
    }
}

/// <summary>A column's highest and lowest reading, each with the threshold or the band's edge at that moment.</summary>
internal readonly record struct Extremes(double Peak, double High, double Trough, double Low)
{
    // Above any real rate, and low enough for arithmetic on it to stay finite.
    private const double Largest = 1e15;

    /// <summary>A statistic's peak as a multiple of its threshold.</summary>
    public double Ratio => High > 0 ? Math.Min(Peak / High, Largest) : 0;

    public static Extremes Of(Reading reading) =>
        new(Drawable(reading.Value), Drawable(reading.High), Drawable(reading.Value), Drawable(reading.Low));

    private static double Drawable(double value) => value > 0 ? Math.Min(value, Largest) : 0;
}
