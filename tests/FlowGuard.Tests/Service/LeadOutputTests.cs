using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Kafka;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Service;

public sealed class LeadOutputTests
{
    private static readonly Flow[] Flows = [.. (OfficeOf(5) with { Hosts = 10 })
        .With(Repeat(70, 4, 1, (net, time, _) => net.Tcp(time, Office.Desk(3), Stranger, 443, 400, 300, 0.2))).Order()];

    [Theory]
    [InlineData]
    [InlineData("--sharded")]
    public void The_best_leads_are_kept_over_a_restart_and_sent_once_when_a_setting_asks(params string[] mode)
    {
        using MockKafka kafka = new MockKafka().WithShards(2);
        using var state = new ScratchFolder();
        string[] run = ["run", .. RunningService.On(kafka, "--state", state.Root, "--stop-at-end"), .. mode];
        string[] asked = [.. run, "--set", "Alerts:Leads=2", "--set", "Alerts:LeadsEvery=1h"];
        Serve(0, 150, run);
        Assert.Empty(kafka.ReadAlerts());

        // An output that is down at first gets the leads from the checkpoint.
        using var closed = new Outputs.WebhookReceiver { Status = 503 };
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows.Where(flow => flow.Start >= At(150) && flow.Start < At(200))));
        CliResult down = Cli.Run(
            [.. asked, "--set", $"Alerts:Webhook=http://{closed.Address}", "--set", "Service:DrainTimeout=1ms"]);
        Assert.True(down.Error.Contains("undelivered alerts stay in the checkpoint"), down.Error);
        string[] first = [.. kafka.ReadAlerts()];
        Serve(200, 300, asked);

        Assert.InRange(first.Length, 1, 2);
        Assert.All(kafka.ReadAlerts(), lead => Assert.Equal("lead", Traffic.Field(lead, "event", "action")));
        string best = Assert.Single(first, lead => Traffic.Field(lead, "flowguard", "lead", "rank") == "1");
        Assert.Contains(first, lead => Traffic.Field(lead, "message").Contains($"{Stranger}"));
        Assert.Equal([best, best], kafka.ReadAlerts().Where(lead => lead.Contains(Traffic.Field(best, "event", "id"))));

        void Serve(int from, int to, string[] arguments)
        {
            kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows.Where(flow => flow.Start >= At(from) && flow.Start < At(to))));
            Cli.Succeed(arguments);
        }
    }
}
