using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace FlowGuard.Tests.Service;

public sealed class RunCommandTests : IDisposable
{
    private readonly ScratchFolder _watched = new(), _work = new();

    public void Dispose()
    {
        _watched.Dispose();
        _work.Dispose();
    }

    [Theory]
    [InlineData(2, "Give an input")]
    [InlineData(2, "'tls://6514' is not a port", "--listen-syslog", "tls://6514")]
    [InlineData(2, "needs an input that has an end", "--listen", "127.0.0.1:0", "--stop-at-end")]
    [InlineData(2, "'10.0.0.1' is not a port", "--listen", "10.0.0.1")]
    [InlineData(1, "missing: there is no such folder", "--watch", "missing")]
    [InlineData(1, "missing: there is no such file", "--watch", ".", "--model", "missing")]
    public void A_mistake_gets_one_line_and_its_exit_code(int exitCode, string message, params string[] flags) =>
        AssertFails(exitCode, message, Cli.Run(["run", "--state", _work.Root, .. flags]));

    [Theory]
    [InlineData("run")]
    [InlineData("publish", "-")]
    public void An_unreachable_broker_gets_one_line_without_the_password(params string[] command)
    {
        // Bound and not listening, so the port refuses connections and nobody else can take it.
        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        string[] login =
            ["security.protocol=sasl_plaintext", "sasl.mechanism=PLAIN", "sasl.username=ann", "sasl.password=hunter2"];
        CliResult result = Cli.Run(
        [
            .. command, "--brokers", closed.LocalEndPoint.ToString(), "--set", "Kafka:ConnectTimeout=1s",
            .. login.SelectMany(property => (string[])["--set", $"Kafka:Client:{property}"]),
        ]);

        AssertFails(1, $"cannot reach Kafka at {closed.LocalEndPoint}", result);
        Assert.DoesNotContain("hunter2", result.Error);
    }

    [Fact]
    public void Checkpoints_that_are_all_damaged_or_from_a_newer_version_are_not_overwritten()
    {
        string[] run =
        [
            "run", "--watch", _watched.Root, "--state", _work.Root, "--http", "off", "--stop-at-end",
            "--set", "Service:LogLevel=Warning",
        ];
        Cli.Succeed(run);
        string file = Assert.Single(Directory.GetFiles(_work.Root, "*.checkpoint"));
        byte[] content = File.ReadAllBytes(file);

        content[^20] ^= 1;
        File.WriteAllBytes(file, content);
        AssertFails(1, "every checkpoint is damaged", Cli.Run(run));

        content["FLOWGARD".Length + 1]++;
        File.WriteAllBytes(file, content);
        AssertFails(1, "saved by a newer FlowGuard", Cli.Run(run));
        Assert.Equal(content, File.ReadAllBytes(file));
    }

    [Fact]
    public void Rules_reload_without_a_restart_and_a_mistake_keeps_the_old_ones()
    {
        string settings = _work.Write("settings.json", "{}");
        using var service = new RunningService("--config", settings, "--watch", _watched.Root, "--state", _work["state"],
            "--http", "0", "--set", "Service:WatchSettle=0");
        service.WaitForLog("is learning");
        File.WriteAllText(
            settings,
            """
            { "FlowGuard": { "Detection": {
              "Suppress": [{ "From": "2020-01-01T00:00", "Source": "0.0.0.0/0", "Reason": "a \"b\"\n" }] } } }
            """);
        service.WaitForLog("Reloaded 1 suppression");

        // Under nohup the signal is ignored, here and in every process that this one starts.
        if (!OperatingSystem.IsLinux() || !Regex.IsMatch(File.ReadAllText("/proc/self/status"), @"SigIgn:\s+\w*[13579bdf]\n"))
        {
            service.Signal("HUP");
            service.WaitForLog("(?s)Reloaded 1 .*\n.*Reloaded 1 ");
        }

        File.WriteAllText(settings, """{ "FlowGuard": { "Detection": { "Suppress": [{ "Source": "nobody" }] } } }""");
        service.WaitForLog("The rules stay as they were.*nobody");

        File.Move(_watched.Write("flows.tmp", Traffic.JsonLines(Traffic.Flows)), _watched["flows.jsonl"]);
        service.WaitForMetric("files_total", 1);
        Assert.True(service.Metric("findings_suppressed_total") > 0);
        Assert.Equal(service.Metric("flows_suppressed_total"), service.Metric("rule_flows_suppressed_total"));
        Assert.Matches(
            """rule_flows_suppressed_total{stream="all",rule="0",reason="a \\"b\\"\?"} [1-9]""", service.Get("/metrics").Text);
        service.Stop();
        Assert.DoesNotContain(service.Output, Traffic.Alerts.Contains);
    }

    [Fact]
    public void Other_commands_load_neither_hosting_nor_Kafka()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs /proc");
        using Process replay = Process.Start(Cli.StartInfo("replay", "-"));

        // More than a pipe holds, so the program is reading by the time that this returns.
        replay.StandardInput.BaseStream.Write(Traffic.JsonLines(Traffic.Flows));
        string loaded = File.ReadAllText($"/proc/{replay.Id}/maps");
        replay.Kill();

        Assert.Contains(Path.GetFileName(Cli.Program), loaded);
        Assert.DoesNotMatch(@"Confluent\.|rdkafka|Microsoft\.(AspNetCore|Extensions)\.[\w.]*dll", loaded);
    }

    private static void AssertFails(int exitCode, string message, CliResult result)
    {
        Assert.Contains(message, Assert.Single(result.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries)));
        Assert.Equal(exitCode, result.ExitCode);
    }
}
