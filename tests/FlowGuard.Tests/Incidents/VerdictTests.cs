using System.Net;
using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Incidents.Deployment;

namespace FlowGuard.Tests.Incidents;

public sealed class VerdictTests
{
    [Theory]
    [InlineData(Mode.Folder)]
    [InlineData(Mode.Sharded)]
    public void Harmless_silences_a_repeat_on_every_worker_until_it_is_undone(Mode mode)
    {
        using var site = new Deployment(mode);
        RunningService[] workers = mode == Mode.Folder ? [site.Start()] : [site.Start(), site.Start()];
        Array.ForEach(workers, worker => worker.WaitForMetric("streams", 1));
        site.Feed([.. Minutes(0, 60), .. HourWithScan(1)]);
        workers[0].WaitUntil(() => Scans(workers[0]) is [var only] && (string)only["state"] == "closed", pollMilliseconds: 200);
        string id = (string)Scans(workers[0])[0]["id"];

        Assert.Contains("\"Source\": \"10.1.0.19\"", site.Run("mark", id[..8], "harmless", "--note", "Our \e[2Jscanner").Output);
        WaitForRules("1 harmless");
        site.Feed(HourWithScan(2));
        site.WaitFor(175, workers);
        Assert.True(workers.Sum(worker => worker.Metric("rule_findings_suppressed_total")) > 0);
        Assert.All(workers, worker => Assert.Equal("harmless", (string)Assert.Single(Scans(worker))["verdict"]));
        Assert.Matches(@"harmless .*Note: Our [^\e]*scanner", site.Run("incidents").Output);

        Assert.Contains("withdrawn", site.Run("mark", id, "none").Output);
        WaitForRules("0 harmless");
        site.Feed(HourWithScan(3));
        workers[^1].WaitUntil(() => Scans(workers[^1]).Length == 2, pollMilliseconds: 200);

        void WaitForRules(string count)
        {
            foreach (string stream in mode == Mode.Folder ? ["all"] : (string[])["all", "shard 0", "shard 1"])
                workers[0].WaitUntil(() => workers.Any(worker => worker.Log.Contains($"Stream {stream} goes by {count}")));
        }
    }

    [Fact]
    public void A_harmless_incident_of_one_site_silences_nothing_at_another()
    {
        using var site = new Deployment(Mode.PerPartition);
        site.Feed([.. Minutes(0, 60), .. HourWithScan(1)]);
        RunToEnd(site);
        Assert.Equal(0, site.Run("mark", (string)Listed(site)[0]["id"], "harmless").ExitCode);

        site.Feed(HourWithScan(2));
        site.Feed([.. Minutes(0, 60), .. HourWithScan(1)], partition: 0);
        RunToEnd(site);

        Assert.Equal([0, 1], Listed(site).Select(each => (int)each["partition"]).Order());
    }

    [Theory]
    [InlineData(Mode.Folder, "seen", 0)]
    [InlineData(Mode.Folder, "confirmed", 2)]
    [InlineData(Mode.Sharded, "confirmed", 2)]
    public void What_has_become_normal_with_time_alerts_again_once_it_is_confirmed(Mode mode, string verdict, int repeats)
    {
        string[] impatient = ["--set", "Detection:AcceptAfter=10m"];
        Flow usual = Office.First(flow => flow.Destination == Address.Parse("10.0.0.20") && flow.ReplyPackets > 0);
        Flow[] heavyUse = [.. Enumerable.Range(0, 100).Select(i => usual with
        {
            Start = Ten + (i * 12 * EventTime.Second),
            Protocol = IpProtocol.Udp,
            SourcePort = (ushort)(20_000 + i),
            DestinationPort = 5001,
            Packets = 40_000,
            Bytes = 2_400_000,
        })];
        using var site = new Deployment(mode);
        site.Feed([.. Minutes(0, 60), .. Hour(1, heavyUse)]);
        RunToEnd(site, impatient);
        JsonNode first = Assert.Single(Listed(site));

        Assert.Equal(0, site.Run("mark", (string)first["id"], verdict).ExitCode);
        site.Feed([.. Hour(2, heavyUse), .. Hour(3, heavyUse)]);
        RunToEnd(site, impatient);

        Assert.Equal(1 + repeats, Listed(site).Count(each => (string)each["kind"] == (string)first["kind"]));
    }

    [Fact]
    public void Only_this_machine_or_the_token_gives_a_verdict_and_mistakes_are_explained()
    {
        using var site = new Deployment(Mode.Folder);
        site.Feed(Minutes(0, 75));
        RunningService local = site.Start();
        local.WaitUntil(() => Scans(local).Length > 0, pollMilliseconds: 200);
        string id = (string)Scans(local)[0]["id"], port = local.Url.Split(':')[^1];
        string longNote = new('a', 1001);
        (string, string)[][] refused =
        [
            [("Origin", "http://other.example")], [("Origin", "null")], [("Origin", "http://127.0.0.1:1")],
            [("Sec-Fetch-Site", "cross-site")], [("Sec-Fetch-Site", "same-site")], [("X-Forwarded-For", "192.0.2.1")],
        ];
        (string, string)[] rebound =
            [("Host", $"other.example:{port}"), ("Origin", $"http://other.example:{port}"), ("Sec-Fetch-Site", "same-origin")];

        Assert.All(refused, headers => Assert.Equal(HttpStatusCode.Forbidden, Post(local, id, "harmless", headers).Status));
        Assert.Equal(HttpStatusCode.MisdirectedRequest, Post(local, id, "harmless", rebound).Status);
        Assert.Equal(HttpStatusCode.UnsupportedMediaType, PostText("""{"verdict":"harmless"}""", "text/plain"));
        Assert.Equal(HttpStatusCode.MethodNotAllowed, local.Get($"/incidents/{id}/verdict?verdict=harmless").Status);
        Assert.All(["", "[]", """{"verdict":3}""", """{"verdict":"3"}""", $$"""{"verdict":"seen","note":"{{longNote}}"}"""],
            body => Assert.Equal(HttpStatusCode.BadRequest, PostText(body, "application/json")));
        Assert.Equal(HttpStatusCode.NotFound, Post(local, "none", "seen").Status);
        Assert.Contains("is not a verdict; give seen", site.Run("mark", id, "fine").Error);
        Assert.Contains("There is no incident '../x'", site.Run("mark", "../x", "seen").Error);
        Assert.Null(Scans(local)[0]["verdict"]);
        Assert.Equal(HttpStatusCode.OK, Post(local, id, "seen", ("Origin", local.Url)).Status);
        local.Stop();

        RunningService open = StartBeyondLoopback();
        Assert.Contains("set Service:HttpToken", Post(open, id, "harmless").Text);
        Assert.Equal(HttpStatusCode.Forbidden, Post(open, id, "harmless", rebound).Status);
        open.Kill();

        RunningService guarded = StartBeyondLoopback("--set", "Service:HttpToken=s3cret");
        (string, string) token = ("Authorization", "Bearer s3cret");
        Assert.Equal(HttpStatusCode.Unauthorized, Post(guarded, id, "harmless", rebound).Status);
        Assert.Equal(HttpStatusCode.Forbidden, Post(guarded, id, "harmless", token, ("Origin", "http://other.example")).Status);
        Assert.Equal("seen", (string)Listed(site)[0]["verdict"]);
        Assert.Equal(HttpStatusCode.OK, Post(guarded, id, "confirmed", token, ("X-Forwarded-For", "192.0.2.1")).Status);
        Assert.Equal("confirmed", (string)Listed(site)[0]["verdict"]);

        RunningService StartBeyondLoopback(params string[] more) =>
            site.StartWith([.. site.State, "--watch", site.Folder["inbox"], "--http", "0.0.0.0:0", .. more]);
        HttpStatusCode PostText(string body, string type) => local.Get($"/incidents/{id}/verdict", request =>
        {
            request.Method = HttpMethod.Post;
            request.Content = new StringContent(body, null, type);
        }).Status;
    }

    private static void RunToEnd(Deployment site, params string[] more) =>
        Cli.Succeed(["run", .. site.Flags, "--stop-at-end", .. more]);

    private static JsonNode[] Listed(Deployment site) => [.. JsonNode.Parse(site.Run("incidents", "--json").Output).AsArray()];
}
