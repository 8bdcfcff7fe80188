using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Options;

public class ScheduleTests
{
    [Theory]
    [InlineData("2027-03-20T21:30:00Z", true)]
    [InlineData("2027-03-21T02:30:00Z", true)]
    [InlineData("2027-03-21T03:30:00Z", false)]
    [InlineData("2027-03-20T02:30:00Z", false)]
    [InlineData("2027-03-28T02:30:00Z", false)]
    [InlineData("2027-04-03T20:30:00Z", true)]
    public void SaturdayNightFollowsTheSitesClockAcrossMidnightAndDaylightSaving(string time, bool holds)
    {
        Func<long, bool> night = new Schedule { Days = "Sat", Hours = "22:00-04:00" }
            .CompileTimes(TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague"));

        Assert.Equal(holds, night(EventTime.From(DateTimeOffset.Parse(time))));
    }

    [Fact]
    public void EveryMistakeIsNamed()
    {
        var options = new DetectionOptions();
        options.Suppress.Add(
            new SuppressionRule { Source = "10.0.0.0/33", Port = "90-80", Days = "Someday", From = "01/02/2027" });
        options.Maintenance.Add(new Schedule());

        Assert.Equal(
            ["Suppress:0:Source", "Suppress:0:Port", "Suppress:0:From", "Suppress:0:Days", "Maintenance:0"],
            options.Validate().Select(mistake => mistake.Split(' ')[0].TrimEnd(':', ',')));
    }
}
