namespace FlowGuard.Tests.Commands;

/// <summary>replay with no model answers any input, and says what it judged.</summary>
public class NoBaselineTests
{
    [Theory]
    [InlineData(1, "--train=1h", "1 flow")]
    [InlineData(1, "--fail-on-alert", "1 flow")]
    [InlineData(9, "--fail-on-alert", "9 flows")]
    [InlineData(200, "--train=1h", "200 flows")]
    public void An_input_too_short_to_learn_from_is_judged_by_the_library(int flows, string flag, string count)
    {
        using var folder = new ScratchFolder();
        string input = folder.Write("few.csv", "start,src_ip,dst_ip\n"
            + string.Concat(Enumerable.Range(0, flows).Select(i => $"{1_700_000_000 + (10 * i)},10.0.0.1,10.0.0.2\n")));

        CliResult result = Cli.Succeed("replay", input, flag, "--report", folder["report.html"]);

        Assert.StartsWith($"No incidents in {count}", result.Output);
        Assert.Contains($"Learned no baseline, and judged {count} by the library alone.", result.Error);
        Assert.Contains("Learned no baseline", File.ReadAllText(folder["report.html"]));
    }

    [Fact]
    public void The_bot_of_the_sample_is_the_first_lead_with_its_names_and_without_them()
    {
        string capture = Repository.File("samples/workstation.pcap.gz");

        string named = Cli.Succeed("replay", capture).Error, nameless = Cli.Succeed("replay", capture, "--no-names").Error;

        Assert.Contains("Judged the first 565 flows by the library alone, and 361 more against what was learned.", named);
        Assert.Contains("1. 2025-03-03 10:00:05  10.1.0.10 (desk-1) connected to cdn.photo-status.example (203.0.113.76)", named);
        Assert.Contains("1. 2025-03-03 10:00:05  10.1.0.10 connected to 203.0.113.76", nameless);
    }

    [Theory]
    [InlineData("resolver-tunnel", "as DNS names under")]
    [InlineData("generated-domains", "domains that do not exist")]
    public void A_capture_of_lookups_that_are_nobodys_job_alerts_from_its_start(string attack, string words)
    {
        using var folder = new ScratchFolder();
        Cli.Succeed("simulate", "workstation", "--duration", "20m", "--attack", $"{attack}@0s+15m", "--out", folder["a.pcap"]);

        string table = Cli.Succeed("replay", folder["a.pcap"]).Output;

        Assert.StartsWith("1 incident in", table);
        Assert.Matches($@"10.1.0.10 \(desk-1\) .*{words}", table);
    }
}
