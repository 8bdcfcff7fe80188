using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Report;

public sealed class SharedCauseTests
{
    [Fact]
    public void The_table_and_the_report_say_that_a_worm_has_other_hosts()
    {
        using var folder = new ScratchFolder();
        File.WriteAllBytes(folder["flows.jsonl"], Traffic.JsonLines([.. OfficeOf(2).With(Worm(8))]));

        string table = Cli.Succeed("replay", folder["flows.jsonl"], "--report", folder["report.html"]).Output;

        Assert.Matches(@"(?m); \d other hosts take part\r?$", table);
        Assert.DoesNotContain("Ended", table);
        string page = File.ReadAllText(folder["report.html"]);
        Assert.Contains("other hosts take part</span>", page);
        Assert.Contains("other hosts take part</title>", page);
    }
}
