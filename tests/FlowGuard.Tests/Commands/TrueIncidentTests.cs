using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Flows;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Commands;

/// <summary>An incident lasts as long as its traffic, and what it says agrees with that traffic.</summary>
public sealed class TrueIncidentTests : IDisposable
{
    private static readonly Address Desk = Office.Desk(3);

    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_command_channel_of_two_days_is_one_incident_of_one_kind_that_counts_every_connection()
    {
        Scenario office = OfficeOf(44, Attack("command-channel", 180, minutes: 40 * 60)) with { Hosts = 5 };
        Address server = office.Truth()[0].Hosts[1];

        JsonNode[] events = Of(server, Replay(office.Flows()));

        Assert.Single(events, each => (string)each["event"]["kind"] == "alert");
        Assert.Equal(["command_channel"], events.Select(each => (string)each["rule"]["category"]).Distinct());
        Assert.StartsWith("Ended after 40 h", Message(events[^1]));
        Assert.Contains($" {office.Flows().Count(flow => flow.Destination == server):N0} connections", Message(events[^1]));
    }

    [Fact]
    public void A_channel_that_is_open_only_in_working_hours_alerts_every_day()
    {
        IEnumerable<Flow> days = Enumerable.Range(0, 5).SelectMany(day =>
            Repeat((day * 1440) + 90, 240, 2, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 300, 150, 0.2)));

        JsonNode[] events = Of(Stranger, Replay((OfficeOf(104) with { Hosts = 5 }).With(days)));

        Assert.Equal(5, events.Count(each => (string)each["event"]["kind"] == "alert"));
        Assert.EndsWith("it is a repeat: the same alerted on 4 earlier days", Message(events[^1]));
    }

    [Theory]
    [InlineData(0, 3, "the same alerted on 2 earlier days")]
    [InlineData(256, 6, "the like alerted on an earlier day, with another peer")]
    public void Only_a_nightly_upload_to_the_same_peer_becomes_a_habit(int stride, int alerts, string words)
    {
        IEnumerable<Flow> nights = Enumerable.Range(0, 6).SelectMany(night => Repeat((night * 1440) + 900, 1, 1, (net, time, _) =>
            net.Tcp(time, Desk, Host(Address.Parse("198.19.200.9"), night * stride), 443, 5e8, 3000, 120)));

        JsonNode[] opened = [.. Of(Desk, Replay((OfficeOf(140) with { Hosts = 5 }).With(nights)))
            .Where(each => (string)each["event"]["kind"] == "alert" && (string)each["rule"]["category"] == "upload")];

        Assert.Equal(alerts, opened.Length);
        Assert.DoesNotContain("repeat", Message(opened[0]));
        Assert.EndsWith($"it is a repeat: {words}", Message(opened[^1]));
    }

    [Fact]
    public void A_sweep_gives_the_headline_and_not_one_connection_that_came_before_it()
    {
        List<Flow> entry = Repeat(70, 0.5, 20, (net, time, _) => net.Tcp(time, Desk, Office.Desk(7), 135, 6000, 5000, 2));
        List<Flow> sweep =
            Repeat(70.6, 2, 544, (net, time, i) => net.Unanswered(time, Desk, Host(Address.Parse("10.9.0.0"), i), 445));

        JsonNode last = Of(Desk, Replay(OfficeOf(2).With(entry, sweep)))[^1];

        Assert.Equal("host_scan", (string)last["rule"]["category"]);
        Assert.Matches(@"tried 1,0\d\d new hosts on tcp/445", Message(last));
    }

    [Fact]
    public void A_guesser_is_no_usual_peer_of_its_victim()
    {
        JsonNode explained = JsonNode.Parse(Cli.Succeed("explain", "10.0.1.80", Sample.Capture, "--json").Output);
        Cli.Succeed("replay", Sample.Capture, "--report", _folder["report.html"]);
        string page = File.ReadAllText(_folder["report.html"]);

        Assert.DoesNotContain("203.0.113.2\"", explained["usual"].ToJsonString());
        Assert.NotEmpty(Regex.Matches(page, "<dt>Peers<dd>[^<]*"));
        Assert.DoesNotContain(Regex.Matches(page, "<dt>Peers<dd>[^<]*"), peers => Regex.IsMatch(peers.Value, @"203\.0\.113\.2\b"));
    }

    [Fact]
    public void The_report_gives_no_usual_amount_where_none_is_remembered()
    {
        Cli.Succeed("replay", Sample.Capture, "--report", _folder["report.html"]);
        string page = File.ReadAllText(_folder["report.html"]);

        Assert.Contains("<span>Observed</span><span>999 ports a minute</span>", page);
        Assert.DoesNotContain("<span>Usual</span><span>0 ", page);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Every_alert_s_figures_can_be_counted_from_the_flows(int seed)
    {
        var random = new Random(seed);
        string[] names =
            ["host-scan", "port-scan", "flood", "password-guessing", "upload", "beacon", "command-channel", "dns-tunnel"];
        random.Shuffle(names);
        Scenario office = OfficeOf(9, [.. names.Select((name, i) =>
            Attack(name, 70 + (50 * i) + random.NextDouble(), strength: 0.7 + random.NextDouble(),
                minutes: 2 + (9 * random.NextDouble())))]);
        List<Flow> wide = Repeat(500, 0.3, 600, (net, time, i) => net.Refused(time, Desk, Office.Desk(10 + (i % 9)), 20 + (i / 9)));
        Flow[] flows = [.. (office with { Seed = seed, Hosts = 20 }).With(wide)];

        int counted = Replay(flows).Count(each => Recount(each, flows));

        Assert.InRange(counted, 20, int.MaxValue);
    }

    private static string Message(JsonNode change) => (string)change["message"];

    private static JsonNode[] Of(Address host, JsonNode[] events) =>
        [.. events.Where(each => each["related"]?["ip"].AsArray().Any(address => (string)address == $"{host}") == true)];

    private static double Number(string text) => double.Parse(text, NumberStyles.Number, CultureInfo.InvariantCulture);

    // The figure must be what some stretch of the stated length holds, as far as both are rounded.
    // False where the sentence has none.
    private static bool Recount(JsonNode change, Flow[] all)
    {
        Match said = Regex.Match(Message(change), @"^(?:Ended after [^:]*: )?(?<host>[\d.]+) "
            + @"(?:(?:tried|opened|made|sent|uploaded) |connected to [^;]*? every [^,]*, (?![^;]*, with))(?<count>[\d,.]+) "
            + @"(?<unit>ports|new hosts|(?:login |small )?connections|times|[kMG]B)\b[^;]*?\bin (?<span>[\d.]+) (?<of>s|min|h)\b");
        if (!said.Success)
            return false;
        (string unit, double count) = (said.Groups["unit"].Value, Number(said.Groups["count"].Value));
        (string peer, int? port) = ((string)change["destination"]?["ip"], (int?)change["destination"]?["port"]);
        long now = EventTime.From((DateTimeOffset)change["@timestamp"]);
        Address host = Address.Parse(said.Groups["host"].Value);
        Flow[] flows = Array.FindAll(all, flow => flow.Source == host && flow.Start < now
            && (peer is null || $"{flow.Destination}" == peer) && (port is null || flow.DestinationPort == port));
        double scale = unit switch { "kB" => 1e3, "MB" => 1e6, "GB" => 1e9, _ => 0 };
        long step = said.Groups["of"].Value switch { "s" => EventTime.Second, "min" => EventTime.Minute, _ => EventTime.Hour };
        double span = Number(said.Groups["span"].Value) * step;
        long onset = EventTime.From((DateTimeOffset)change["event"]["start"]) - EventTime.Minute;
        bool isOrMore = said.Value.Contains("or more") || said.Value.Contains("extra data");

        Assert.True(
            flows.Where(flow => flow.Start >= onset).Take(400).Any(first =>
                (isOrMore || Within(first.Start, span - step - (10 * EventTime.Second)) <= Stated(1.06))
                && Within(first.Start, span + step) >= Stated(0.94)),
            Message(change));
        return true;

        double Stated(double rounding) => scale > 0 ? count * scale * rounding : count;

        double Within(long from, double length)
        {
            IEnumerable<Flow> inside = flows.Where(flow => flow.Start >= from && flow.Start <= from + length);
            return scale > 0 ? inside.Sum(flow => flow.Bytes * Math.Min(1, (from + length - flow.Start + 1) / (flow.Duration + 1)))
                : unit == "ports" ? inside.DistinctBy(flow => flow.DestinationPort).Count()
                : unit == "new hosts" ? inside.DistinctBy(flow => flow.Destination).Count()
                : inside.Count();
        }
    }

    private JsonNode[] Replay(IEnumerable<Flow> flows)
    {
        using (FileStream file = File.Create(_folder["flows.csv"]))
        using (var writer = FlowWriter.Csv(file))
        {
            foreach (Flow flow in flows)
                writer.Write(flow);
        }

        return [.. Cli.Succeed("replay", _folder["flows.csv"], "--alerts", "-").Output
            .Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line))];
    }
}
