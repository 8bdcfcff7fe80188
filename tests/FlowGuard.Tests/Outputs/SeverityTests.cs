using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Flows;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

/// <summary>How severe an incident opens, how it escalates, and which outputs hear of it.</summary>
public sealed class SeverityTests
{
    private const int Low = 21, Medium = 47, High = 73;

    [Fact]
    public void What_a_home_host_does_opens_as_medium_or_above_and_guessing_from_outside_as_low()
    {
        Event[] alerts = [.. Parse(Sample.Alerts).Where(each => each.IsAlert)];

        Assert.Equal(
            ["port_scan", "dns_tunnel", "command_channel"],
            alerts.Where(alert => alert.Line.Contains("\"source\":{\"ip\":\"10.") && alert.Severity >= Medium)
                .Select(alert => Traffic.Field(alert.Line, "rule", "category")));
        Assert.Equal(Low, Assert.Single(alerts, alert => alert.Line.Contains("\"source\":{\"ip\":\"203.")).Severity);
    }

    // The second input ends within the minute that an update waits for.
    [Theory]
    [InlineData("13:00")]
    [InlineData("11:09")]
    public void Just_the_updates_that_raise_the_severity_are_marked_and_a_close_never_raises_it(string end)
    {
        using var folder = new ScratchFolder();
        string flows = folder.Write("flows.csv", Sample.Text(Sample.Between("10:00", end)));
        Event[] events = Parse(Cli.Succeed("replay", flows, "--train", "1h", "--alerts", "-").Output);

        Assert.Contains(events, each => each.IsEscalation);
        foreach (Event[] incident in events.GroupBy(each => each.Incident).Select(group => group.ToArray()))
        {
            Assert.Equal(
                incident.Select((each, i) => i > 0 && each.Severity > incident[i - 1].Severity),
                incident.Select(each => each.IsEscalation));
            Assert.False(incident[^1].IsEscalation);
        }
    }

    [Theory]
    [InlineData("ecs", "\"kind\":\"alert\"", "\"escalated\":true")]
    [InlineData("ocsf", "\"activity_id\":1", "\"escalated\":true")]
    [InlineData("cef", "act=open", "reason=escalated")]
    public void Replay_gives_one_alert_for_each_high_incident(string format, string opening, string escalated)
    {
        CliResult run =
            Cli.Succeed("replay", Sample.Capture, "--alerts", "-", "--alert-format", format, "--set", "Alerts:MinSeverity=high");
        string[] alerts = [.. run.Output.Split('\n').Where(line => line.Contains(opening))];

        Assert.Equal(Regex.Count(run.Error, @"\d  (High|Critical) "), alerts.Length);
        Assert.Contains(alerts, alert => alert.Contains(escalated));
    }

    [Theory]
    [InlineData]
    [InlineData("--sharded")]
    public void Each_output_gets_one_alert_when_its_least_severity_is_reached_also_over_restarts(params string[] mode)
    {
        using MockKafka kafka = new MockKafka().WithShards(2);
        using var folder = new ScratchFolder();
        using WebhookReceiver medium = new(), pager = new() { Status = 503 };
        string[] run =
        [
            "run", .. RunningService.On(kafka, "--state", folder.Root, "--stop-at-end", "--alerts", folder["all"]), .. mode,
            .. SampleService.Set(
                "Alerts:MinSeverity=High", "Alerts:FileMinSeverity=Low", "Alerts:WebhookMinSeverity=Medium",
                $"Alerts:Webhook=http://{medium.Address}", $"Alerts:Webhooks:pager:Url=http://{pager.Address}"),
        ];

        // The first run ends between the scan's opening and its escalation, and the second while the pager is down.
        Send(kafka, "10:00", "11:09:40");
        Cli.Succeed(run);
        Assert.Equal(Medium, Assert.Single(Parse(File.ReadAllText(folder["all"]))).Severity);
        Assert.Empty(kafka.ReadAlerts());
        Send(kafka, "11:09:40", "11:25");
        Assert.Contains("undelivered alerts stay", Cli.Run([.. run, "--set", "Service:DrainTimeout=3s"]).Error);
        pager.Status = 200;
        Send(kafka, "11:25", "13:00");
        Cli.Succeed(run);

        Event[] all = [.. Parse(File.ReadAllText(folder["all"])).Distinct()];
        AssertHeard(all, Medium, medium.Accepted.Select(request => request.Body).Distinct());
        AssertHeard(all, High, pager.Accepted.Select(request => request.Body));
        AssertHeard(all, High, kafka.ReadAlerts().Distinct());
    }

    [Theory]
    [InlineData("Low", "High")]
    [InlineData("Critical", "Low")]
    public void A_least_severity_that_changes_while_an_incident_is_open_still_gives_one_alert_and_the_close(
        string before, string after)
    {
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        string[] run = ["run", .. RunningService.On(kafka, "--state", state.Root, "--stop-at-end"), "--set"];
        Send(kafka, "10:00", "11:09:40");
        Cli.Succeed([.. run, $"Alerts:KafkaMinSeverity={before}"]);
        Send(kafka, "11:09:40", "11:45");
        Cli.Succeed([.. run, $"Alerts:KafkaMinSeverity={after}"]);

        Event[] scan = [.. kafka.ReadAlerts().Where(line => line.Contains(Sample.Scan)).Select(line => new Event(line))];
        Assert.Equal(scan[0], Assert.Single(scan, each => each.IsAlert));
        Assert.Contains("incident-close", scan[^1].Line);
    }

    [Fact]
    public void A_change_in_a_series_that_is_severe_only_at_its_peak_still_gives_one_alert()
    {
        using var folder = new ScratchFolder();
        var random = new Random(1);
        string series = folder.Write("series.csv", "timestamp,value\n" + string.Concat(Enumerable.Range(0, 3000).Select(i =>
            $"{1_741_000_000 + (300 * i)},{(100 + random.Next(10)) * (i is < 2800 or > 2820 ? 1 : i < 2810 ? 3 : 1e6)}\n")));

        Event[] heard = Parse(Cli.Succeed("series", series, "--alerts", "-", "--set", "Alerts:MinSeverity=High").Output);

        Assert.Equal([(true, true), (false, true)], heard.Select(each => (each.IsAlert, each.IsEscalation)));
        Assert.Distinct(heard.Select(each => each.Id));
    }

    [Fact]
    public async Task The_priority_of_every_syslog_message_follows_its_severity()
    {
        using var siem = new TcpListener(IPAddress.Loopback, 0);
        siem.Start();
        Task<string> received = Receive();
        SampleService.Run($"Alerts:Syslog=tcp://{siem.LocalEndpoint}", "Alerts:MinSeverity=High", "Alerts:SyslogMinSeverity=Low");

        Assert.Equal(
            [("131", "73"), ("132", "47"), ("133", "21")],
            Regex.Matches(await received, @"(?m)^<(\d+)>.*?""severity"":(\d+)")
                .Select(line => (line.Groups[1].Value, line.Groups[2].Value)).Distinct().Order());

        async Task<string> Receive()
        {
            using TcpClient sender = await siem.AcceptTcpClientAsync();
            return await new StreamReader(sender.GetStream()).ReadToEndAsync();
        }
    }

    private static void Send(MockKafka kafka, string from, string to)
    {
        using var folder = new ScratchFolder();
        kafka.Produce(
            MockKafka.Flows, Traffic.Spread(FlowReader.Read([folder.Write("flows.csv", Sample.Text(Sample.Between(from, to)))])));
    }

    // An output has each incident's events from the first that is severe enough, and that one alone as an alert.
    private static void AssertHeard(Event[] all, int least, IEnumerable<string> lines)
    {
        (string, bool)[] expected = [.. all.GroupBy(each => each.Incident).OrderBy(incident => incident.Key).SelectMany(
            incident => incident.Where(each => each.Severity >= least).Select((each, i) => (each.Id, i == 0)))];
        Event[] heard = [.. lines.Select(line => new Event(line)).OrderBy(each => each.Incident)];

        Assert.Equal(expected, heard.Select(each => (each.Id, each.IsAlert)));
        Assert.Contains(heard, each => each.IsAlert && (each.IsEscalation || least < High));
    }

    private static Event[] Parse(string lines) =>
        [.. lines.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => new Event(line))];

    private sealed record Event(string Line)
    {
        public string Id => Traffic.Field(Line, "event", "id");

        public string Incident => Traffic.Field(Line, "flowguard", "incident", "id");

        public int Severity => int.Parse(Traffic.Field(Line, "event", "severity"));

        public bool IsAlert => Traffic.Field(Line, "event", "kind") == "alert";

        public bool IsEscalation => (bool?)JsonNode.Parse(Line)["flowguard"]["incident"]["escalated"] ?? false;
    }
}
