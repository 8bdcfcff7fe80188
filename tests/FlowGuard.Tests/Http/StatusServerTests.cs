using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Http;

public sealed class StatusServerTests
{
    [Fact]
    public void Health_readiness_and_metrics_are_served_read_only_and_logs_are_JSON()
    {
        using ScratchFolder watched = new(), state = new();
        using var service =
            new RunningService("--watch", watched.Root, "--state", state.Root, "--http", "0", "--set", "Service:WatchSettle=0");
        service.WaitForLog("is learning, 0% done");
        Assert.Equal((HttpStatusCode.OK, "ok\n"), service.Get("/healthz"));
        Assert.Equal((HttpStatusCode.OK, "ok\n"), service.Get("/readyz"));
        Assert.Equal(HttpStatusCode.NotFound, service.Get("/other").Status);
        Assert.Equal(
            HttpStatusCode.MethodNotAllowed, service.Get("/metrics", request => request.Method = HttpMethod.Post).Status);
        Assert.Equal(
            HttpStatusCode.MisdirectedRequest, service.Get("/metrics", request => request.Headers.Host = "other.example").Status);

        File.Move(watched.Write("flows.tmp", Traffic.JsonLines(Traffic.Flows)), watched["flows.jsonl"]);
        service.WaitForMetric("files_total", 1);
        Assert.Equal((Traffic.Flows.Length, 1), (service.Metric("flows_received_total"), service.Metric("learning_progress")));
        Assert.True(service.Metric("statistic_threshold") > 0 && service.Metric("table_limit") > 0);
        string[] lines = service.Get("/metrics").Text.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.All(lines, line => Assert.Matches("""^(# (HELP|TYPE) .+|[a-z_]+(\{(\w+="\w+",?)+\})? \S+)$""", line));
        Assert.Distinct(lines.Where(line => line[0] != '#').Select(line => line.Split(' ')[0]));

        service.Stop();
        Assert.All(service.Log.Split('\n'), line => Assert.NotNull(JsonNode.Parse(line)["Message"]));
    }

    [Fact]
    public void With_a_token_only_the_status_of_the_checks_is_open_to_all()
    {
        const string Token = "s3cret:token";
        using ScratchFolder watched = new(), state = new();
        using var service = new RunningService(
            "--watch", watched.Root, "--state", state.Root, "--http", "0", "--set", $"Service:HttpToken={Token}");
        service.WaitForLog("is learning");
        string login = Convert.ToBase64String(System.Text.Encoding.UTF8.GetBytes($"anyone:{Token}"));

        foreach (string path in (string[])["/", "/metrics", "/refused", "/hosts/10.0.0.1", "/?host=10.0.0.1"])
        {
            Assert.All([null, "Bearer s3cret", "Basic !", $"Basic {Token}", Token],
                wrong => Assert.Equal(HttpStatusCode.Unauthorized, Get(path, wrong).Status));
            Assert.All([$"bearer {Token}", $"Basic {login}"], right => Assert.Equal(HttpStatusCode.OK, Get(path, right).Status));
        }

        Assert.Equal(HttpStatusCode.OK, service.Get("/healthz").Status);
        Directory.Delete(watched.Root);
        service.WaitUntil(() => Get("/readyz", $"Bearer {Token}").Text.Contains("cannot list"), pollMilliseconds: 200);
        Assert.Equal((HttpStatusCode.ServiceUnavailable, "not ready\n"), service.Get("/readyz"));
        Directory.CreateDirectory(watched.Root);
        Assert.DoesNotContain(Token, service.Log);

        (HttpStatusCode Status, string Text) Get(string path, string authorization) =>
            service.Get(path, request => request.Headers.TryAddWithoutValidation("Authorization", authorization));
    }

    [Theory]
    [InlineData("0.0.0.0:0", "", true)]
    [InlineData("0.0.0.0:0", "token", false)]
    [InlineData("127.0.0.1:0", "", false)]
    public void Serving_beyond_loopback_without_a_token_gets_a_warning(string address, string token, bool warns)
    {
        using ScratchFolder watched = new(), state = new();

        CliResult run = Cli.Succeed("run", "--watch", watched.Root, "--state", state.Root, "--stop-at-end", "--http", address,
            "--set", $"Service:HttpToken={token}");

        Assert.Equal(warns, run.Error.Contains("set Service:HttpToken"));
    }

    [Fact]
    public void Two_workers_with_default_settings_get_a_loopback_port_each_but_a_chosen_port_must_be_free()
    {
        using ScratchFolder watched = new(), state = new();
        using RunningService first =
            new("--watch", watched.Root, "--state", state["1"]), second = new("--watch", watched.Root, "--state", state["2"]);
        Assert.NotEqual(first.Url, second.Url);
        Assert.All([first, second], service => Assert.StartsWith("http://127.0.0.1:", service.Url));

        CliResult third =
            Cli.Run("run", "--watch", watched.Root, "--state", state["3"], "--http", Regex.Match(first.Url, @"\d+$").Value);
        Assert.Equal(1, third.ExitCode);
        Assert.StartsWith("flowguard: cannot serve HTTP on 127.0.0.1:", third.Error);

        first.WaitForLog("is learning");
        Assert.Contains("another FlowGuard is using the state", Cli.Run(
            "run", "--watch", watched.Root, "--state", state["1"], "--http", "off").Error);
    }
}
