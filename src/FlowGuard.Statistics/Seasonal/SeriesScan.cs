namespace FlowGuard.Statistics.Seasonal;

/// <summary>One value of a series, at a time in UTC.</summary>
internal readonly record struct Sample(DateTime Time, double Value);

/// <summary>A changed value, and what it was expected to be.</summary>
internal readonly record struct Departure(double Observed, double Expected)
{
    public double Size => Math.Abs(Observed - Expected);
}

/// <summary>A surge or a drop in a series, with any that followed it closely.</summary>
/// <param name="First">The episode that opened it.</param>
/// <param name="End">The time of its last changed sample.</param>
/// <param name="Opening">The value that raised the alarm.</param>
/// <param name="Peak">The value farthest from the expected one.</param>
/// <param name="Cycle">The cycle by which it was judged.</param>
internal sealed record SeriesIncident(Episode First, DateTime End, Departure Opening, Departure Peak, Cycle Cycle);

/// <summary>Runs a <see cref="SeasonalDetector"/> over a whole series.</summary>
internal static class SeriesScan
{
    /// <summary>The default for a series: a false alarm in 20 days, to which real anomalies add.</summary>
    public const double FalseAlarmsPerDay = 0.05;

    // Episodes in one direction that are closer than this are one incident.
    private static readonly TimeSpan Closeness = TimeSpan.FromHours(2);

    /// <summary>Default settings for samples in time order, with at least two different times.</summary>
    public static SeasonalOptions OptionsFor(IReadOnlyList<Sample> samples)
    {
        List<double> gaps = [], sizes = [];
        bool counts = true, signed = false;
        for (int i = 0; i < samples.Count; i++)
        {
            if (i > 0 && samples[i].Time > samples[i - 1].Time)
                gaps.Add((samples[i].Time - samples[i - 1].Time).TotalSeconds);
            if (samples[i].Value is var value && double.IsFinite(value) && value != 0)
            {
                sizes.Add(Math.Abs(value));
                (counts, signed) = (counts && double.IsInteger(value), signed || value < 0);
            }
        }

        // Ratios mean little near zero: for a few counts, and for all of a series that changes sign.
        const double SmallShare = 0.02, FewCounts = 3;
        double floor = sizes.Count == 0 ? 1 : Median(sizes) * (signed ? 2 : SmallShare);
        return new SeasonalOptions
        {
            Step = TimeSpan.FromSeconds(Median(gaps)),
            Floor = Math.Max(floor, counts ? FewCounts : double.Epsilon),
            FalseAlarmsPerDay = FalseAlarmsPerDay,
        };
    }

    /// <summary>
    /// How much of a series to learn from by default: the least asked for, but not over half. The first morning is a surge
    /// to a detector that has seen only a night, so a long series gives a tenth of itself, up to a day.
    /// </summary>
    public static TimeSpan Learning(TimeSpan span, TimeSpan least) =>
        TimeSpan.FromTicks(Math.Max(Math.Min(least.Ticks, span.Ticks / 2), Math.Min(TimeSpan.TicksPerDay, span.Ticks / 10)));

    /// <summary>The incidents that are decided from <paramref name="learnedBy"/> on.</summary>
    public static List<SeriesIncident> Run(IReadOnlyList<Sample> samples, SeasonalOptions options, DateTime learnedBy)
    {
        var detector = new SeasonalDetector(options);
        List<SeriesIncident> incidents = [];
        foreach ((DateTime time, double value) in samples)
        {
            if (detector.Observe(time, value, learning: time < learnedBy) is not { } episode || episode.Decided < learnedBy)
                continue;
            var seen = new Departure(value, detector.Expected);
            if (incidents is not [.., var last] || last.First.Surge != episode.Surge || episode.Onset - last.End > Closeness)
                incidents.Add(new SeriesIncident(episode, time, seen, seen, detector.Cycle));
            else
                incidents[^1] = last with { End = time, Peak = seen.Size > last.Peak.Size ? seen : last.Peak };
        }

        return incidents;
    }

    private static double Median(List<double> values)
    {
        values.Sort();
        return values[values.Count / 2];
    }
}
