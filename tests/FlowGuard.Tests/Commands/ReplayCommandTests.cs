using System.Text.Json.Nodes;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Commands;

public sealed class ReplayCommandTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Incidents_go_to_a_plain_table_and_to_the_alerts_file_and_fail_a_script_that_asks()
    {
        CliResult result = Cli.Run("replay", Sample.Capture, "--alerts", _folder["alerts"], "--fail-on-alert");

        int opened = Openings(File.ReadAllText(_folder["alerts"])).Count;
        string[] lines = result.Output.TrimEnd().Split('\n');
        Assert.Equal(3, result.ExitCode);
        Assert.StartsWith($"{opened} incidents in ", lines[0]);
        Assert.Equal(opened + 2, lines.Length);
        Assert.Contains(Sample.Scan, result.Output);
        Assert.DoesNotMatch(@"[\e\r](?!\n)", result.Output + result.Error);
    }

    [Fact]
    public void Leads_are_ranked_events_and_the_first_few_are_shown()
    {
        CliResult result = Cli.Succeed(
            "replay", Sample.Capture, "--leads", _folder["leads"], "--set", "Detection:AlertBudgetPerDay=0.001");

        JsonNode[] leads = [.. File.ReadLines(_folder["leads"]).Select(line => JsonNode.Parse(line))];
        Assert.NotEmpty(leads);
        Assert.Equal(Enumerable.Range(1, leads.Length), leads.Select(lead => (int)lead["flowguard"]["lead"]["rank"]));
        Assert.All(leads, lead =>
            Assert.Equal(("event", "lead"), ((string)lead["event"]["kind"], (string)lead["event"]["action"])));
        Assert.Contains((string)leads[0]["related"]["ip"][0], (string)leads[0]["message"]);
        Assert.Contains((string)leads[0]["message"], result.Error);
    }

    [Fact]
    public void Asking_for_a_report_changes_no_alert_and_no_lead()
    {
        Cli.Succeed("replay", Sample.Capture, "--alerts", _folder["alerts"], "--leads", _folder["leads"]);
        Cli.Succeed(
            "replay", Sample.Capture, "--alerts", _folder["alerts2"], "--leads", _folder["leads2"], "--report", _folder["page"]);

        Assert.NotEmpty(File.ReadAllLines(_folder["leads"]));
        Assert.Equal(File.ReadAllLines(_folder["alerts"]), File.ReadAllLines(_folder["alerts2"]));
        Assert.Equal(File.ReadAllLines(_folder["leads"]), File.ReadAllLines(_folder["leads2"]));
    }

    [Fact]
    public void Quiet_traffic_leaves_an_empty_alerts_file_and_a_report_that_says_so()
    {
        string alerts = _folder.Write("alerts", "from an earlier run");

        CliResult result = Cli.Succeed(
            "replay", _folder.Write("quiet.csv", Sample.Quiet), "--alerts", alerts, "--report", "-", "--fail-on-alert");

        Assert.Contains("No incidents in ", result.Error);
        Assert.Empty(File.ReadAllBytes(alerts));
        Assert.Contains("<h1>No incidents</h1>", result.Output);
        Assert.Contains("class=\"caveat\">The baseline is thin", result.Output);
    }

    [Fact]
    public void A_replay_that_fails_leaves_the_alerts_of_the_last()
    {
        string alerts = _folder.Write("alerts", "from an earlier run");

        Assert.Equal(1, Cli.Run("replay", _folder["missing"], "--alerts", alerts).ExitCode);
        Assert.Equal("from an earlier run", File.ReadAllText(alerts));
    }

    [Fact]
    public void Alerts_beside_the_input_are_not_read_as_flows()
    {
        File.Copy(Sample.Capture, _folder["capture"]);
        string before = Cli.Succeed("flows", _folder.Root, "--summary").Output;
        Cli.Succeed("replay", _folder.Root, "--alerts", _folder["alerts"]);

        CliResult after = Cli.Succeed("flows", _folder.Root, "--summary");

        Assert.Equal(before, after.Output);
        Assert.Contains("its documents are alerts", after.Error);
    }

    [Theory]
    [InlineData("replay --alerts")]
    [InlineData("replay --alert-format ocsf --alerts")]
    [InlineData("replay --alert-format cef --alerts")]
    [InlineData("replay --report")]
    [InlineData("train --model")]
    public void An_earlier_output_is_replaced(string command)
    {
        string[] arguments = [.. command.Split(' '), _folder["out"], Sample.Capture];
        Cli.Succeed(arguments);
        long length = new FileInfo(_folder["out"]).Length;

        Cli.Succeed(arguments);

        Assert.Equal(length, new FileInfo(_folder["out"]).Length);
    }

    [Fact]
    public void A_replay_says_so_where_maintenance_leaves_little_or_nothing_to_judge()
    {
        string[] window = ["replay", Sample.Capture, "--set", "Detection:Maintenance:0:From=2025-03-03T10:00"];
        Cli.Succeed("train", Sample.Capture, "--model", _folder["model"]);

        CliResult little =
            Cli.Succeed([.. window, "--set", "Detection:Maintenance:0:Until=2025-03-03T11:55", "--report", _folder["report"]]);
        CliResult nothing = Cli.Succeed([.. window, "--model", _folder["model"]]);

        Assert.Matches(@"^No incidents in .* of which \d+ judged", little.Output);
        Assert.All(
            [little.Error, File.ReadAllText(_folder["report"])],
            text => Assert.Matches("Judged only .* fell in maintenance windows", text));
        Assert.StartsWith("Nothing judged in ", nothing.Output);
    }

    [Fact]
    public void The_filter_of_a_flood_with_no_one_host_covers_the_network_that_it_is_spread_over()
    {
        Cli.Succeed(
            "simulate", "office", "--hosts", "12", "--attack", "spread-flood@90m", "--duration", "2h", "--out", _folder["f.csv"]);

        JsonNode filter = Openings(Cli.Succeed("replay", _folder["f.csv"], "--alerts", "-").Output)[0]["flowguard"]["filter"];

        Assert.Equal("net 10.1.0.0/16 and udp", (string)filter["bpf"]);
        Assert.Equal("ip.addr == 10.1.0.0/16 && udp", (string)filter["wireshark"]);
    }

    [Fact]
    public void Rows_in_any_order_give_the_same_alerts_alone_on_standard_output()
    {
        string[] rows = [.. Sample.Rows];
        string sorted = _folder.Write("sorted.csv", Sample.Text(rows));
        new Random(1).Shuffle(rows);

        CliResult expected = Cli.Succeed("replay", sorted, "--alerts", "-");
        CliResult actual = Cli.Succeed("replay", _folder.Write("shuffled.csv", Sample.Text(rows)), "--alerts", "-");

        Assert.NotEmpty(Openings(expected.Output));
        Assert.Equal(expected.Output, actual.Output);
        Assert.Contains(Sample.Scan, actual.Error);
    }

    [Fact]
    public void A_capture_of_a_few_minutes_is_judged_with_a_warning()
    {
        using (FileStream file = File.Create(_folder["short.pcap"]))
        {
            Attack scan = new("port-scan", TimeSpan.FromMinutes(3), 1, null);
            CaptureWriter.Write(
                new Scenario(Scenario.OfficeName) { Duration = TimeSpan.FromMinutes(4), Attacks = [scan] }.Flows(), file);
        }

        CliResult result = Cli.Succeed("replay", _folder["short.pcap"]);

        Assert.Matches(@"tried [\d,]+ ports of", result.Output);
        Assert.Contains("baseline is thin", result.Error);
    }

    [Fact]
    public void A_trained_model_describes_itself_and_judges_later_traffic_from_its_start()
    {
        Cli.Succeed("train", _folder.Write("quiet.csv", Sample.Quiet), "--home", "10.0.0.0/8", "--model", _folder["model"]);

        string learned = Cli.Succeed("model", _folder["model"]).Output;
        string later = _folder.Write("later.csv", Sample.Text(Sample.Between("11:07", "11:10")));

        Assert.Matches(@"Home networks: 10\.0\.0\.0/8\s", learned);
        Assert.Contains("Flow types", learned);
        Assert.Contains(Sample.Scan, Cli.Succeed("replay", later, "--model", _folder["model"]).Output);
        Assert.Equal(3, Directory.GetFiles(_folder.Root).Length);
    }

    [Fact]
    public void The_factory_scan_is_found_on_a_thin_baseline()
    {
        CliResult result = Cli.Succeed("replay", Repository.Shared("traffic/factory/scan.pcap.gz"), "--train", "14m");

        Assert.Matches(@"198\.18\.134\.99 tried [\d,]+ ports", result.Output);
        Assert.Contains("baseline is thin", result.Error);
    }

    [Fact]
    public void The_campus_flood_is_named_and_the_window_tests_are_quiet_without_it()
    {
        static string Campus(string part) => Repository.Shared($"traffic/campus/{part}.binetflow.gz");
        Cli.Succeed("train", Campus("train"), "--model", _folder["model"]);
        string[] windowsAlone = ["--model", _folder["model"], "--alerts", "-", "--disable", "volume,host,beacon,moving,probing"];

        List<JsonNode> staged = Openings(Cli.Succeed(["replay", Campus("test"), Campus("staged"), .. windowsAlone]).Output);
        List<JsonNode> clean = Openings(Cli.Succeed(["replay", Campus("test"), .. windowsAlone]).Output);

        Assert.Contains(staged, alert => (string)alert["related"]?["ip"]?[0] == "147.32.85.22");
        Assert.InRange(clean.Count, 0, 2);
    }

    private static List<JsonNode> Openings(string alerts) =>
    [
        .. alerts.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line))
            .Where(alert => (string)alert["event"]["kind"] == "alert"),
    ];
}
