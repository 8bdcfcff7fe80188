using FlowGuard.Statistics.Seasonal;
using static FlowGuard.Statistics.Tests.Seasonal.OfficeSeries;

namespace FlowGuard.Statistics.Tests.Seasonal;

public sealed class SeriesScanTests
{
    [Theory]
    [InlineData(0, 3, 4.0, "Level")]
    [InlineData(0, 3, 0.1, "Level")]
    [InlineData(3, 12, 3.0, "Daily")]
    [InlineData(3, 2, 0.1, "Daily")]
    [InlineData(16, 2, 3.0, "Weekly")]
    [InlineData(16, 12, 0.1, "Weekly")]
    public void A_change_is_found_with_its_onset_by_the_longest_cycle_seen(int day, int hour, double factor, string cycle)
    {
        DateTime onset = At(day, hour);
        List<Sample> samples = Days(day + 1).Scaled(onset, 1, factor).FindAll(sample => sample.Time < onset.AddHours(4));
        SeriesIncident incident = Assert.Single(Scan(samples, onset.AddHours(-1)));
        Assert.Equal((factor > 1, onset, cycle), (incident.First.Surge, incident.First.Onset, incident.Cycle.ToString()));
        Assert.Equal(onset + (5 * Step), incident.End);
        Assert.InRange(incident.First.Decided - onset, TimeSpan.Zero, 2 * Step);
        Assert.Equal(1, incident.Peak.Observed / incident.Peak.Expected / factor, 0.3);
    }

    [Fact]
    public void Clean_weeks_are_quiet() => Assert.Empty(Scan(Days(56), At(7, 0)));

    [Fact]
    public void A_holiday_passes_for_a_Sunday() => Assert.Empty(Scan(Days(25).Scaled(At(23, 8), 9, 0.2), At(7, 0)));

    [Fact]
    public void The_cycle_follows_the_local_clock_through_daylight_saving()
    {
        TimeZoneInfo prague = TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague");
        List<Sample> samples = Days(32, prague);
        Assert.Empty(Scan(samples, At(14, 0), prague));
        Assert.Equal(At(28, 6), Scan(samples, At(14, 0))[0].First.Onset);
    }

    [Fact]
    public void A_slow_climb_is_found_in_the_residuals()
    {
        List<Sample> samples = Days(24).Scaled(At(22, 18), 12, hours => Math.Exp(hours / 8));
        SeriesIncident incident = Assert.Single(Scan(samples, At(7, 0)), incident => incident.First.Surge);
        Assert.True(incident.First.Gradual);
        Assert.InRange(incident.First.Decided, At(22, 20), At(23, 3));
    }

    [Fact]
    public void A_lasting_change_is_one_incident_and_then_the_new_normal()
    {
        List<SeriesIncident> incidents = Scan(Days(35).Scaled(At(22, 11), 1000, 3).Scaled(At(25, 12), 1, 3), At(7, 0));
        Assert.Equal([At(22, 11), At(25, 12)], incidents.Select(incident => incident.First.Onset));
        Assert.InRange(incidents[0].End, At(22, 17), At(23, 0));
    }

    [Fact]
    public void A_surge_straight_after_a_drop_is_found_at_once()
    {
        List<SeriesIncident> incidents = Scan(Days(18).Scaled(At(16, 10), 1, 0.1).Scaled(At(16, 11), 1, 10), At(7, 0));
        Assert.Equal([(false, At(16, 10)), (true, At(16, 11))],
            incidents.Select(incident => (incident.First.Surge, incident.First.Onset)));
    }

    [Fact]
    public void An_incident_does_not_excuse_the_next_but_a_nightly_job_is_learned()
    {
        List<Sample> samples = Enumerable.Range(15, 10).Aggregate(Days(25), (series, day) => series.Scaled(At(day, 2), 1, 6));
        Assert.Equal([At(15, 2), At(16, 2)], Scan(samples, At(7, 0)).Select(incident => incident.First.Onset));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(9, false)]
    [InlineData(9, true)]
    [InlineData(200, false)]
    public void A_gap_is_no_incident_and_detection_goes_on_after_it(int hours, bool marked)
    {
        List<Sample> samples = Days(26).Scaled(At(15, 3), hours, double.NaN).Scaled(At(24, 12), 1, 3);
        samples.RemoveAll(sample => !marked && double.IsNaN(sample.Value));
        Assert.Equal(At(24, 12), Assert.Single(Scan(samples, At(7, 0))).First.Onset);
    }

    [Theory]
    [InlineData(0, 500)]
    [InlineData(7, 500)]
    [InlineData(-3, 500)]
    [InlineData(1e-9, 1e-8)]
    [InlineData(1e300, double.MaxValue)]
    [InlineData(100, double.PositiveInfinity)]
    public void A_constant_is_quiet_until_it_changes(double constant, double changed)
    {
        List<Sample> samples = Days(10)
            .ConvertAll(sample => sample with { Value = sample.Time < At(9, 12) ? constant : changed });
        SeriesIncident incident = Assert.Single(Scan(samples, Start));
        Assert.Equal(At(9, 12), incident.First.Onset);
        Assert.True(double.IsFinite(incident.First.Statistic) && double.IsFinite(incident.Peak.Expected));
    }

    private static List<SeriesIncident> Scan(List<Sample> samples, DateTime learnedBy, TimeZoneInfo zone = null) =>
        SeriesScan.Run(samples, SeriesScan.OptionsFor(samples) with { Zone = zone }, learnedBy);
}
