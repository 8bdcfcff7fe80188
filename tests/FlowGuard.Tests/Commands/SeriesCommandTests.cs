using System.Text;
using System.Text.Json.Nodes;

namespace FlowGuard.Tests.Commands;

public sealed class SeriesCommandTests : IDisposable
{
    private static readonly DateTime Start = new(2025, 3, 3, 0, 0, 0, DateTimeKind.Utc);
    private readonly ScratchFolder _folder = new();

    [Fact]
    public void A_surge_and_a_drop_are_listed_and_written_as_alerts()
    {
        string path =
            _folder.Write("hits.csv", Table(3, time => (time.Day, time.Hour) switch { (4, 12) => 900, (5, 3) => 20, _ => 200 }));
        string output = Cli.Succeed("series", path, "--alerts", _folder["alerts.jsonl"]).Output;
        Assert.StartsWith("2 incidents in 432 values", output);
        Assert.Matches(
            @"2025-03-04 12:00:00 .* hits.csv rose to 900 at its highest, in a change of 60 min; usually about 200", output);
        Assert.Matches(@"2025-03-05 03:00:00 .* hits.csv fell to 20 ", output);

        JsonNode[] events = [.. File.ReadLines(_folder["alerts.jsonl"]).Select(line => JsonNode.Parse(line)["event"])];
        Assert.Equal(["alert", "event", "alert", "event"], events.Select(each => (string)each["kind"]));
        Assert.Equal(Start.AddHours(36), (DateTime)events[0]["start"]);
        Assert.StartsWith("1 incident ", Cli.Succeed("series", path, "--train", "2d").Output);
    }

    [Theory]
    [InlineData("Maintenance:0:Hours=11:00-14:00", "No incidents")]
    [InlineData("Suppress:0:Days=Mon-Fri", "No incidents")]
    [InlineData("Suppress:0:Days=Sat-Tue", "No incidents")]
    [InlineData("Suppress:0:Days=Wed-Mon", "1 incident")]
    [InlineData("Suppress:0:Source=10.0.0.0/8", "1 incident")]
    public void Maintenance_and_rules_of_time_apply_to_a_surge_on_Tuesday(string setting, string verdict)
    {
        string path = _folder.Write("hits.csv", Table(3, time => (time.Day, time.Hour) is (4, 12) ? 900 : 200));
        Assert.StartsWith(verdict, Cli.Succeed("series", path, "--set", $"Detection:{setting}").Output);
    }

    [Fact]
    public void A_quiet_series_on_standard_input_gives_an_empty_file_of_alerts()
    {
        CliResult result =
            Cli.Run(Cli.StartInfo("series", "-", "--alerts", _folder["none"]), Encoding.UTF8.GetBytes(Table(1, _ => 0)));
        Assert.StartsWith("No incidents", result.Output);
        Assert.Empty(File.ReadAllBytes(_folder["none"]));
    }

    [Fact]
    public void The_cycle_follows_the_zone_that_is_given()
    {
        TimeZoneInfo prague = TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague");
        string path = _folder.Write(
            "open.csv", Table(30, time => TimeZoneInfo.ConvertTimeFromUtc(time, prague).Hour is >= 8 and < 17 ? 900 : 100));
        Assert.StartsWith("No incidents", Cli.Succeed("series", path, "--train", "2w", "--timezone", "Europe/Prague").Output);
        Assert.StartsWith(
            "No incidents", Cli.Succeed("series", path, "--train", "2w", "--set", "Detection:TimeZone=Europe/Prague").Output);
        Assert.Contains("2025-03-30 06:00:00", Cli.Succeed("series", path, "--train", "2w").Output);
    }

    [Fact]
    public void Too_little_data_is_refused_by_name()
    {
        CliResult repeated = Cli.Run("series",
            _folder.Write("same.csv", "timestamp,value\n" + string.Concat(Enumerable.Repeat("2025-03-03T00:00:00Z,1\n", 40))));
        Assert.Equal(1, repeated.ExitCode);
        Assert.Contains("39 rows with the time of another", repeated.Error);
        Assert.Contains("same.csv: too little data", repeated.Error);
        Assert.Contains("--train asks for", Cli.Run("series", _folder.Write("day.csv", Table(1, _ => 5)), "--train", "3w").Error);
    }

    [Fact]
    public void The_input_is_not_overwritten()
    {
        string path = _folder.Write("day.csv", Table(1, _ => 5));
        Assert.Equal(2, Cli.Run("series", path, "--alerts", path).ExitCode);
        Assert.Equal(Table(1, _ => 5), File.ReadAllText(path));
    }

    [Fact]
    public void The_CESNET_series_open_at_most_three_incidents_in_two_weeks()
    {
        string[] paths = Directory.GetFiles(Repository.Shared("series"), "cesnet-*.csv");
        double incidents = paths.Average(path =>
            Cli.Succeed("series", path, "--train", "3w", "--alerts", "-").Output.Split('\n')
                .Count(line => line.Contains("\"kind\":\"alert\"")));
        Assert.InRange(incidents / 5, 0.1, 1.5);
    }

    public void Dispose() => _folder.Dispose();

    private static string Table(int days, Func<DateTime, double> value) => "timestamp,value\n" + string.Concat(
        Enumerable.Range(0, days * 144).Select(i => Start.AddMinutes(10 * i)).Select(time => $"{time:s}Z,{value(time)}\n"));
}
