namespace FlowGuard.Statistics.Seasonal;

/// <summary>Settings of a <see cref="SeasonalDetector"/>.</summary>
internal sealed record SeasonalOptions
{
    /// <summary>The time between samples.</summary>
    public required TimeSpan Step { get; init; }

    /// <summary>How many false alarms a day the model may raise.</summary>
    public required double FalseAlarmsPerDay { get; init; }

    /// <summary>
    /// A small amount, in the series' unit. Well above it changes count as ratios, and below it as differences.
    /// </summary>
    public required double Floor { get; init; }

    /// <summary>The zone whose clock the cycles follow; null for UTC.</summary>
    public TimeZoneInfo? Zone { get; init; }

    /// <summary>How long a change must last to be the new normal.</summary>
    public TimeSpan AcceptAfter { get; init; } = TimeSpan.FromHours(6);

    /// <summary>The smallest ratio to the expected value that is worth an alarm.</summary>
    public double SmallestRatio { get; init; } = 1.5;
}
