using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Outputs;

namespace FlowGuard.Tests.Service;

public sealed class PrometheusTests
{
    private static readonly string Rules = Repository.File("deploy/prometheus/rules.yml");

    [Fact]
    public void Each_rule_fires_on_its_fault_and_none_on_a_healthy_worker()
    {
        string cases = Repository.File("tests/FlowGuard.Tests/Service/prometheus-cases.yml");

        Assert.Contains("SUCCESS", SystemTool.Run("promtool", "test", "rules", cases));
        Assert.All(
            Regex.Matches(File.ReadAllText(Rules), @"alert: (\w+)"),
            rule => Assert.Contains($"alertname=\"{rule.Groups[1]}\"", File.ReadAllText(cases)));
    }

    [Fact]
    public void The_service_has_the_metrics_that_the_rules_use_in_a_form_that_Prometheus_reads()
    {
        using MockKafka kafka = new MockKafka().WithShards(2);
        using ScratchFolder watched = new(), state = new();
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows.AsSpan(0, 100)));
        using var topic = new RunningService(RunningService.On(kafka, "--sharded", "--state", state["topic"]));
        using var local = new RunningService(
        [
            "--watch", watched.Root, "--listen", "127.0.0.1:0", "--state", state["local"], "--http", "0",
            .. SampleService.Set("Service:WatchSettle=0"),
        ]);
        local.WaitForMetric("exporter_flows_total", 1);
        topic.WaitUntil(() => topic.Get("/metrics").Text.Contains("flowguard_messages_unreadable_total"), 200);
        string[] pages = [local.Get("/metrics").Text, topic.Get("/metrics").Text];

        // Capturing needs privileges, so that input's counter is not among these.
        Assert.All(
            Regex.Matches(File.ReadAllText(Rules), @"flowguard_\w+").Where(metric => !metric.Value.Contains("packets_dropped")),
            metric => Assert.Contains($"# TYPE {metric} ", string.Concat(pages)));
        Assert.Contains("name=\"refused_alerts\"", pages[0]);
        ProcessStartInfo check = Cli.StartInfo("check", "metrics");
        check.FileName = SystemTool.Find("promtool");
        Assert.All(pages, page => Assert.Equal("", Cli.Run(check, Encoding.UTF8.GetBytes(page)).Error));
    }
}
