using System.Net;
using System.Text.Json.Nodes;
using FlowGuard.Detection;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Incidents.Deployment;

namespace FlowGuard.Tests.Incidents;

public sealed class HistoryTests
{
    [Theory]
    [InlineData(Mode.Folder)]
    [InlineData(Mode.Merged)]
    [InlineData(Mode.PerPartition)]
    [InlineData(Mode.Sharded)]
    public void Incidents_and_their_verdicts_outlast_the_worker_that_made_them(Mode mode)
    {
        using var site = new Deployment(mode);
        site.Feed([.. Minutes(0, 60), .. HourWithScan(1)]);
        RunningService first = site.Start();
        first.WaitUntil(() => site.Alerts(first).Exists(alert => alert.Contains("incident-close")), pollMilliseconds: 300);
        string id = Traffic.Field(site.Alerts(first).Find(alert => alert.Contains(Sample.Scan)), "flowguard", "incident", "id");
        RunningService second = mode == Mode.Folder ? null : site.Start();
        Assert.Equal(HttpStatusCode.OK, Post(first, id, "seen").Status);

        first.Kill();
        second ??= site.Start();

        second.WaitUntil(() => Scans(second) is [var only] && (string)only["verdict"] == "seen", pollMilliseconds: 200);
        JsonNode scan = Scans(second)[0];
        Assert.Equal([id, "closed", "port_scan", "10.1.0.19"],
            [(string)scan["id"], (string)scan["state"], (string)scan["kind"], (string)scan["hosts"][0]]);
        Assert.Contains($"id=\"incident-{id}\"", second.Get($"/?incident={id}").Text);
        site.Feed(HourWithScan(2));
        site.WaitFor(175, second);
        string served = second.Get("/incidents").Text;
        Assert.Equal(2, Scans(second).Length);
        second.Stop();
        Assert.Equal(served, site.Run("incidents", "--json").Output);
    }

    [Fact]
    public void The_history_is_listed_bounded_and_says_what_it_cannot_read()
    {
        using var site = new Deployment(Mode.Folder);
        Assert.Equal((1, true), (site.Run("incidents").ExitCode, site.Run("incidents").Error.Contains("no such folder")));
        site.Feed([.. Office, .. Hour(2, []), .. Hour(3, [])]);
        RunToEnd();
        JsonNode[] all = Listed();
        Assert.True(all.Length >= 5);
        string slightest =
            Id(all.MinBy(each => (Enum.Parse<Severity>((string)each["severity"], true), (string)each["last_seen"])));
        Assert.Matches($@"(?m)^[0-9a-f]{{32}}  2025-03-03 11:08  \w+ +closed  - +{Sample.Scan}", site.Run("incidents").Output);
        Assert.InRange(Listed("--since", "2025-03-03T11:45:00Z").Length, 1, all.Length - 1);
        Assert.Contains($"leaves out {all.Length} earlier", site.Run("incidents", "--since", "7d").Error);
        Assert.Equal(2, site.Run("incidents", "--since", "lately").ExitCode);

        RunToEnd("--set", $"Service:HistoryLimit={all.Length - 1}");
        Assert.Equal(all.Select(Id).Except([slightest]), Listed().Select(Id));

        File.WriteAllText(site.Folder["state/incidents/0.incident"], "damaged");
        Assert.Contains("0.incident is left out: it is damaged", site.Run("mark", Id(all[0]), "harmless").Error);
        RunToEnd("--set", "Service:HistoryFor=1ms");
        Assert.Equal([Id(all[0])], Listed().Select(Id));

        void RunToEnd(params string[] more) => Cli.Succeed(["run", .. site.Flags, "--stop-at-end", .. more]);
        JsonNode[] Listed(params string[] more) =>
            [.. JsonNode.Parse(site.Run(["incidents", "--json", .. more]).Output).AsArray()];
        static string Id(JsonNode incident) => (string)incident["id"];
    }

    [Fact]
    public void Alerts_go_on_while_the_history_cannot_be_stored_and_a_lost_checkpoint_leaves_nothing_open()
    {
        using var site = new Deployment(Mode.Folder);
        Directory.CreateDirectory(site.Folder["state"]);
        string blocker = site.Folder.Write("state/incidents", "a file");
        site.Feed(Minutes(0, 75));
        RunningService service = site.Start();

        service.WaitUntil(() => service.Output.Exists(alert => alert.Contains(Sample.Scan)));
        service.WaitForLog("Incidents are kept only in memory");
        Assert.Contains("<title>Incidents are not being stored", service.Get("/").Text);
        Assert.Equal(HttpStatusCode.ServiceUnavailable, Post(service, (string)Scans(service)[0]["id"], "seen").Status);
        File.Delete(blocker);
        service.WaitForLog("stored again");
        service.Stop();
        Assert.Matches($"open .*{Sample.Scan}", site.Run("incidents").Output);

        Array.ForEach(Directory.GetFiles(site.Folder["state"], "*.checkpoint"), File.Delete);
        Array.ForEach(Directory.GetFiles(site.Folder["inbox"]), File.Delete);
        Cli.Succeed(["run", .. site.Flags, "--stop-at-end"]);
        Assert.Matches($"closed .*{Sample.Scan}", site.Run("incidents").Output);
    }
}
