using System.Net;
using FlowGuard.Configuration;
using FlowGuard.Feeds.Sharded;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Sharded;

public sealed class WorkerAgreementTests : IDisposable
{
    private const string Mismatches = "settings_mismatches";
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Workers_with_different_models_and_settings_say_so_and_are_not_ready_until_one_leaves()
    {
        using MockKafka kafka = new MockKafka().WithShards(4);
        Cli.Succeed("train", _folder.Write("f.jsonl", Traffic.JsonLines(Traffic.Flows)), "--model", _folder["model"]);
        using RunningService first = Start(kafka);
        using RunningService second = Start(kafka, "--model", _folder["model"], "--set", "Detection:AlertBudgetPerDay=5");

        foreach (RunningService worker in (RunningService[])[first, second])
        {
            FeedUntil(kafka, worker, () => worker.Get("/readyz") is (HttpStatusCode.ServiceUnavailable, var text)
                && text.Contains("differs from this one in Detection:AlertBudgetPerDay, the model"));
            worker.WaitForMetric(Mismatches, 1);
            worker.WaitForLog("give all workers the same model and settings");
        }

        second.Stop();
        first.WaitUntil(() => first.Metric("ready") == 1 && first.Metric(Mismatches) == 0, pollMilliseconds: 200);
    }

    [Fact]
    public void Rules_that_only_one_worker_has_reloaded_are_noticed_until_the_other_has_them()
    {
        const string None = """{ "FlowGuard": {} }""";
        const string Rule = """{"FlowGuard": {"Detection": {"Suppress": [{"Source": "10.0.0.9", "Reason": "scanner"}]}}}""";
        using MockKafka kafka = new MockKafka().WithShards(4);
        using RunningService first = Start(kafka, "--config", _folder.Write("first.json", None));
        using RunningService second = Start(kafka, "--config", _folder.Write("second.json", None));
        first.WaitForLog(@"Assigned partitions \d, \d of \S+shards");
        second.WaitForLog(@"Assigned partitions \d, \d of \S+shards");
        first.WaitUntil(() => first.Metric("ready") + second.Metric("ready") == 2, pollMilliseconds: 200);
        Assert.DoesNotContain("differs", first.Log + second.Log);

        _folder.Write("first.json", Rule);
        foreach (RunningService worker in (RunningService[])[first, second])
            FeedUntil(kafka, worker, () => worker.Log.Contains("differs from this one in Detection:Suppress"));

        _folder.Write("second.json", Rule);
        first.WaitUntil(() => first.Metric("ready") + second.Metric("ready") == 2, pollMilliseconds: 200);
    }

    [Fact]
    public void Only_what_decides_alerts_must_be_the_same()
    {
        Assert.Equal(["Detection:Home"], Differences(settings => settings.Detection.Home.Clear()));
        Assert.Equal(["Input:TimeZone"], Differences(settings => settings.Input.TimeZone = "+02:00"));
        Assert.Equal(["Service:Lateness"], Differences(settings => settings.Service.Lateness *= 2));
        Assert.Equal(["Detection:Watchlists"], Differences(settings => settings.Detection.Watchlists.Clear()));
        Assert.Empty(Differences(settings =>
        {
            settings.Service.Http = "9000";
            settings.Service.Model = "elsewhere/model";
            settings.Detection.Watchlists[0] = "elsewhere/list";
            (settings.Detection.Home[0], settings.Detection.Home[1]) = (settings.Detection.Home[1], settings.Detection.Home[0]);
        }));

        static List<string> Differences(Action<Settings> change) => Worker(_ => { }).Differences(Worker(change).Stamp());

        static SharedSettings Worker(Action<Settings> change)
        {
            var settings = new Settings { Detection = { Home = { "10.0.0.0/8", "192.0.2.0/24" }, Watchlists = { "list" } } };
            change(settings);
            return new SharedSettings(settings, model: 0, () => settings.Detection);
        }
    }

    // Workers learn of each other from the messages that flows cause.
    private static void FeedUntil(MockKafka kafka, RunningService worker, Func<bool> condition) => worker.WaitUntil(() =>
    {
        kafka.Produce(MockKafka.Flows, Enumerable.Range(0, 4).Select(part => (part, Traffic.Message(Traffic.Flows[part]))));
        return condition();
    }, pollMilliseconds: 500);

    private RunningService Start(MockKafka kafka, params string[] flags) =>
        new(RunningService.On(kafka, ["--sharded", "--state", _folder["state"], .. flags]));
}
