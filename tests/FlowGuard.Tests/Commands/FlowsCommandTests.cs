using System.Text.Json.Nodes;

namespace FlowGuard.Tests.Commands;

public sealed class FlowsCommandTests
{
    private static readonly byte[] Table = """
        When,src_ip,dst_ip,packets,bytes,reply_bytes
        03/04/2025 12:00:01,192.0.2.1,10.0.0.5,1,60,
        03/04/2025 12:00:00,10.0.0.5,192.0.2.1,,700,4000
        broken
        """u8.ToArray();

    private static readonly string[] Flags = ["flows", "-", "--columns", "start=When", "--timezone", "+02:00", "--day-first"];

    [Fact]
    public void A_host_and_two_times_select_the_flows_and_their_summary()
    {
        string[] wanted = [.. Sample.Between("11:08", "11:20").Where(row => row.Contains(",10.0.0.20,"))];
        string[] flows = ["flows", Sample.Capture, "--host", "10.0.0.20", "--from", "2025-03-03T11:08:00Z"];

        Assert.Equal(Sample.Text(wanted), Cli.Succeed([.. flows, "--to", "2025-03-03T12:20:00+01:00", "--csv"]).Output);
        Assert.StartsWith(
            $"{{\"records\":{wanted.Length},", Cli.Succeed([.. flows, "--to", "2025-03-03 11:20", "--summary"]).Output);
        Assert.Equal("", Cli.Succeed("flows", Sample.Capture, "--host", "10.0.0.0/8", "--from", "2025-03-04").Output);
        Assert.All<string[]>([["--to", "2025-03-03"], ["--to", "11:20"], ["--to", "03/04/2025 10:00"], ["--host", "printer"]],
            mistake => Assert.Equal(2, Cli.Run([.. flows, .. mistake]).ExitCode));
    }

    [Fact]
    public void Flows_are_printed_in_order_of_time_and_warnings_apart()
    {
        CliResult result = Cli.Run(Cli.StartInfo(Flags), Table);
        Assert.Equal("""
            {"start":"2025-04-03T10:00:00.000000Z","src_ip":"10.0.0.5","dst_ip":"192.0.2.1","bytes":700,"reply_bytes":4000}
            {"start":"2025-04-03T10:00:01.000000Z","src_ip":"192.0.2.1","dst_ip":"10.0.0.5","packets":1,"bytes":60}

            """, result.Output);
        Assert.StartsWith("flowguard: warning: standard input, line 4: ", result.Error);
        Assert.Equal(0, result.ExitCode);
    }

    [Fact]
    public void The_summary_totals_both_directions()
    {
        JsonNode summary = JsonNode.Parse(Cli.Run(Cli.StartInfo([.. Flags, "--summary"]), Table).Output);
        string[] totals = ["records", "packets", "bytes", "conversations", "skipped"];
        Assert.Equal([2, 1, 4760, 1, 1], totals.Select(name => (int)summary[name]));
        Assert.Equal("2025-04-03T10:00:00.000000Z", (string)summary["first_time"]);
    }

    [Fact]
    public void The_summary_says_how_the_input_was_read_and_what_it_cannot_show()
    {
        JsonNode summary = JsonNode.Parse(Cli.Run(Cli.StartInfo([.. Flags, "--summary"]), Table).Output);
        JsonNode format = Assert.Single(summary["formats"].AsArray());
        Assert.Equal(("generic", "table", "When"),
            ((string)format["name"], (string)format["syntax"], (string)format["columns"]["start"]));
        Assert.Equal(
            ["duration", "protocol", "src_port", "dst_port", "reply_packets"], summary["missing"].AsArray().GetValues<string>());
        Assert.StartsWith("port scans", (string)Assert.Single(summary["not_seen"].AsArray()));
    }

    [Fact]
    public void Control_characters_in_a_file_name_are_not_printed()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows allows no such names.");
        using var folder = new ScratchFolder();
        string path = folder.Write("a\u001B[2J\nb.csv", "start,src_ip,dst_ip\n1741947300,10.0.0.5,192.0.2.1\nbroken\n");
        foreach (string[] arguments in (string[][])[["flows", folder.Root], ["replay", path], ["flows", path + "x"]])
        {
            string error = Cli.Run(arguments).Error;
            Assert.Contains("a?[2J?b.csv", error);
            Assert.DoesNotContain('\u001B', error);
        }
    }

    [Theory]
    [InlineData("absent.csv", 1, "absent.csv: no such file")]
    [InlineData("a.csv --sumary", 2, "no flag --sumary")]
    [InlineData("a.csv --timezone Mars/Olympus", 2, "'Mars/Olympus' is not a zone")]
    [InlineData("a.csv --columns sorce=A", 2, "'sorce' is not FIELD=COLUMN")]
    [InlineData("a.csv --day-first --month-first", 2, "not both")]
    public void A_mistake_gets_one_message_and_its_exit_code(string arguments, int exitCode, string message)
    {
        CliResult result = Cli.Run(["flows", .. arguments.Split(' ')]);
        Assert.Contains(message, Assert.Single(result.Error.Trim().Split('\n')));
        Assert.Equal((exitCode, ""), (result.ExitCode, result.Output));
    }
}
