using System.Net;
using System.Net.Sockets;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Outputs;
using FlowGuard.Tests.Alerts;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

public sealed class OutputTests
{
    private static readonly Alert Alert = SampleAlert.Of();

    [Fact]
    public void Syslog_over_UDP_is_one_RFC_5424_datagram()
    {
        using var receiver = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        using var output = new SyslogOutput(new Uri($"udp://{receiver.Client.LocalEndPoint}"), AlertFormat.Cef);
        Send(output);

        IPEndPoint sender = null;
        Assert.Matches(@"^<131>1 2025-03-03T11:07:40.000000Z \S+ flowguard - open - CEF:0\|.*msg=A scan\z",
            Traffic.Text(receiver.Receive(ref sender)));
    }

    [Fact]
    public void Syslog_over_TCP_fails_while_the_receiver_is_down_and_notices_a_closed_connection()
    {
        using var receiver = new Socket(SocketType.Stream, ProtocolType.Tcp);
        receiver.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        using var output =
            new SyslogOutput(new Uri($"tcp://127.0.0.1:{((IPEndPoint)receiver.LocalEndPoint).Port}"), AlertFormat.Ecs);
        Assert.Throws<IOException>(() => Send(output));

        receiver.Listen();
        for (int connection = 0; connection < 2; connection++)
        {
            Send(output);
            Assert.True(receiver.Poll(Wait.Patience, SelectMode.SelectRead));
            using var lines = new StreamReader(new NetworkStream(receiver.Accept(), ownsSocket: true));
            Assert.EndsWith($" - {Traffic.Text(Alert.Render(AlertFormat.Ecs))}", lines.ReadLine());
        }
    }

    [Fact]
    public void A_webhook_gets_the_alert_with_its_headers()
    {
        using var receiver = new WebhookReceiver();
        using var output = new WebhookOutput("webhook", new Uri($"http://me:pw@{receiver.Address}/in"),
            new WebhookBody(WebhookFormat.Ocsf, new()), new WebhookSettings { Headers = { ["X_KEY"] = "k" } });
        Send(output);

        (string[] head, string body) = Assert.Single(receiver.Accepted);
        HashSet<string> expected =
            ["POST /in HTTP/1.1", "X-KEY: k", "Authorization: Basic bWU6cHc=", "Content-Type: application/json"];
        Assert.Subset(head.ToHashSet(), expected);
        Assert.Equal(Traffic.Text(Alert.Render(AlertFormat.Ocsf)), body);
    }

    [Fact]
    public void A_webhook_with_its_own_authority_gets_alerts_and_one_that_it_has_already_is_no_refusal()
    {
        using var folder = new ScratchFolder();
        using var receiver = new WebhookReceiver { Certificate = LoopbackCertificate.Make(folder, "ca") };
        receiver.Answers.Enqueue((409, ""));
        string url = $"https://{receiver.Address}/";

        CliResult run = SampleService.Run(
            $"Alerts:Webhooks:siem:Url={url}", $"Alerts:Webhooks:siem:CaFile={folder["ca.pem"]}", "Alerts:File=-");

        Assert.Equal(run.Output.TrimEnd().Split('\n')[1..], receiver.Accepted.Select(request => request.Body));
        Assert.Contains("had been delivered before", run.Error);
        Assert.DoesNotContain("refused", run.Error);
        using var untrusting = new WebhookOutput("webhook", new Uri(url), new(WebhookFormat.Ecs, new()), new());
        Assert.Contains("certificate", Assert.Throws<IOException>(() => Send(untrusting)).Message);
    }

    [Fact]
    public void A_file_survives_rotation_and_a_line_cut_short()
    {
        using var folder = new ScratchFolder();
        string line = Traffic.Text(Alert.Render(AlertFormat.Ecs));
        using var output = new FileOutput(folder.Write("alerts", "{\"cut"), AlertFormat.Ecs);
        Send(output);
        File.Move(folder["alerts"], folder["alerts.1"]);
        Send(output);

        Assert.Equal(["{\"cut", line], File.ReadAllLines(folder["alerts.1"]));
        Assert.Equal([line], File.ReadAllLines(folder["alerts"]));
    }

    [Fact]
    public void Alerts_for_an_output_that_is_down_outlast_a_restart_and_are_not_repeated_to_the_others()
    {
        using ScratchFolder watched = new(), state = new();
        using var receiver = new WebhookReceiver { Status = 503 };
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));
        string[] flags =
        [
            "--watch", watched.Root, "--state", state.Root, "--http", "0", "--alerts", "-", "--stop-at-end",
            "--set", "Service:WatchSettle=0", "--set", $"Alerts:Webhook=http://{receiver.Address}/hunter2",
        ];
        using var first = new RunningService(flags);
        first.WaitUntil(
            () => first.Output.Count == Traffic.Alerts.Length && first.Get("/readyz").Text.Contains("webhook output: "));
        first.Stop();
        Assert.Contains("undelivered alerts", first.Log);

        using var second = new RunningService(flags);
        second.WaitForLog("answered 503");
        receiver.Status = 200;
        second.Succeed();
        Assert.Equal(Traffic.Alerts, receiver.Accepted.Select(request => request.Body));
        Assert.Empty(second.Output);
        Assert.DoesNotContain("hunter2", first.Log + second.Log);
    }

    private static void Send(IAlertOutput output) => output.Send(Alert, TestContext.Current.CancellationToken);
}
