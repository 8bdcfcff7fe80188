using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Report;

public sealed class SharedCauseTests
{
    [Fact]
    public void The_table_and_the_report_say_that_a_worm_has_other_hosts()
    {
        IEnumerable<Flow> worm = Enumerable.Range(0, 8).SelectMany(host => Repeat(70 + (host / 2.0), 10, 60,
            (net, time, i) => net.Unanswered(time, Office.Desk(host), Host(Address.Parse("10.9.0.0"), (host * 600) + i), 445)));
        using var folder = new ScratchFolder();
        File.WriteAllBytes(folder["flows.jsonl"], Traffic.JsonLines([.. OfficeOf(2).With(worm)]));

        string table = Cli.Succeed("replay", folder["flows.jsonl"], "--report", folder["report.html"]).Output;

        Assert.Matches(@"(?m); \d other hosts take part\r?$", table);
        Assert.DoesNotContain("Ended", table);
        string page = File.ReadAllText(folder["report.html"]);
        Assert.Contains("other hosts take part</span>", page);
        Assert.Contains("other hosts take part</title>", page);
    }
}
