using Confluent.Kafka;
using FlowGuard.Configuration;
using FlowGuard.Outputs;
using FlowGuard.Tests.Alerts;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

public sealed class RefusedAlertTests
{
    [Fact]
    public void A_refused_alert_is_set_aside_while_the_rest_go_on_and_is_sent_again_on_request()
    {
        using ScratchFolder watched = new(), state = new();
        using var receiver = new WebhookReceiver { Body = "no index for /hunter2\r\nat all" };
        receiver.Answers.Enqueue((429, "Retry-After: 1\r\n"));
        receiver.Answers.Enqueue((400, ""));
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));
        string[] flags =
        [
            "--watch", watched.Root, "--state", state.Root, "--http", "0", "--set", "Service:WatchSettle=0",
            "--set", $"Alerts:Webhook=http://{receiver.Address}/hunter2", "--set", "Alerts:QueueLimit=1",
        ];
        using var service = new RunningService(flags);
        service.WaitUntil(() => receiver.Accepted.Count == Traffic.Alerts.Length - 1);
        service.WaitForMetric("table_size{stream=\"all\",name=\"refused_alerts\"}", 1);

        Assert.Equal(1, service.Metric("alerts_refused_total"));
        Assert.Equal($"{Traffic.Alerts[0]}\n", service.Get("/refused").Text);
        Assert.Contains("An output has refused 1 alert", service.Get("/").Text);
        Assert.True(receiver.Arrivals.ElementAt(1) - receiver.Arrivals.First() >= TimeSpan.FromSeconds(0.9));
        service.Stop();
        Assert.Matches(@"Alert \w+ was refused.*answered 400 BadRequest: no index for /\*\*\* +at all", service.Log);

        Assert.Contains("keeps 1 refused alerts", Cli.Succeed(["run", .. flags, "--stop-at-end"]).Error);
        Assert.DoesNotContain("keeps 1", Cli.Succeed(["run", .. flags, "--stop-at-end", "--resend-refused"]).Error);
        Assert.Equal([.. Traffic.Alerts[1..], Traffic.Alerts[0]], receiver.Accepted.Select(request => request.Body));
    }

    [Theory]
    [InlineData(true, 302, 400, 404, 413, 422)]
    [InlineData(false, 401, 403, 407, 408, 429, 500, 503)]
    public void Only_an_answer_that_would_come_again_refuses_an_alert_and_none_shows_the_URL(bool refuses, params int[] statuses)
    {
        using var receiver = new WebhookReceiver();
        using WebhookOutput output = Webhook($"http://{receiver.Address}/hunter2");
        foreach (int status in statuses)
        {
            receiver.Status = status;
            IOException failure = Assert.ThrowsAny<IOException>(() => Send(output));
            Assert.Equal(refuses, failure is AlertRefusedException);
            Assert.Contains($"answered {status}", failure.Message);
            Assert.DoesNotContain("hunter2", failure.Message);
        }
    }

    [Fact]
    public void Retry_after_a_date_is_measured_by_the_clock_of_the_server()
    {
        using var receiver = new WebhookReceiver();
        receiver.Answers.Enqueue((503, "Date: Mon, 03 Mar 2025 10:00:00 GMT\r\nRetry-After: Mon, 03 Mar 2025 10:02:00 GMT\r\n"));
        using WebhookOutput output = Webhook($"http://{receiver.Address}/");

        Assert.Equal(TimeSpan.FromMinutes(2), Assert.Throws<RetryLaterException>(() => Send(output)).Wait);
    }

    [Fact]
    public void An_alert_that_the_brokers_keep_finding_too_large_is_set_aside()
    {
        using var kafka = new MockKafka();
        using ScratchFolder watched = new(), state = new();
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));
        kafka.FailProduceRequests(ErrorCode.MsgSizeTooLarge, ErrorCode.MsgSizeTooLarge, ErrorCode.MsgSizeTooLarge);

        string log = Cli.Succeed(["run", .. RunningService.On(
            kafka, "--watch", watched.Root, "--state", state.Root, "--stop-at-end", "--set", "Service:WatchSettle=0",
            "--set", "Service:DrainTimeout=1m")]).Error;

        Assert.Contains("keeps 1 refused alerts", log);
        Assert.Contains("Topic flows is not read", log);
        Assert.Equal(Traffic.Alerts[1..].Order(), kafka.ReadAlerts().Order());
    }

    private static WebhookOutput Webhook(string url) => new("webhook", new Uri(url), new(WebhookFormat.Ecs, new()), new());

    private static void Send(WebhookOutput output) => output.Send(SampleAlert.Of(), TestContext.Current.CancellationToken);
}
