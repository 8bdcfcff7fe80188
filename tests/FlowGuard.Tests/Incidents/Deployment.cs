using System.Net;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Incidents;

public enum Mode
{
    Folder,
    Merged,
    PerPartition,
    Sharded,
}

/// <summary>A service's input and state in one mode: a folder with a state folder, or Kafka with a state topic.</summary>
internal sealed class Deployment : IDisposable
{
    public static readonly Flow[] Office = [.. FlowReader.Read([Sample.Capture]).Order()];
    public static readonly long Ten = Office[0].Start / EventTime.Hour * EventTime.Hour;

    private readonly Mode _mode;
    private readonly MockKafka _kafka;
    private readonly List<RunningService> _workers = [];
    private int _files;

    public Deployment(Mode mode)
    {
        _mode = mode;
        Directory.CreateDirectory(Folder["inbox"]);
        _kafka = mode == Mode.Folder ? null : new MockKafka(partitions: 2).WithShards(2);
        _kafka?.CreateTopic("state", 1);
        _kafka?.CreateTopic("state.incidents", 1);
    }

    public ScratchFolder Folder { get; } = new();

    public string[] State =>
        _kafka is null ? ["--state", Folder["state"]] : ["--brokers", _kafka.Brokers, "--state-topic", "state"];

    public string[] Flags => _kafka is null
        ? [.. State, "--watch", Folder["inbox"], "--http", "0", "--set", "Service:WatchSettle=0"]
        : RunningService.On(_kafka, "--state-topic", "state", "--set", $"Kafka:Mode={_mode}", "--set", "Service:PartitionWait=0");

    /// <summary>The sample's flows between two times, in minutes after its start.</summary>
    public static IEnumerable<Flow> Minutes(int from, int to) =>
        Office.Where(flow => flow.Start >= Ten + (from * EventTime.Minute) && flow.Start < Ten + (to * EventTime.Minute));

    /// <summary>The sample's quiet hour again, so many hours later, with some further flows of that hour.</summary>
    public static IEnumerable<Flow> Hour(int number, IEnumerable<Flow> further) => Minutes(0, 60).Concat(further)
        .Select(flow => flow with { Start = Ten + (number * EventTime.Hour) + (flow.Start % EventTime.Hour) }).Order();

    public static IEnumerable<Flow> HourWithScan(int number) => Hour(number, Minutes(68, 70).Where(flow =>
        flow.Source == Address.Parse("10.1.0.19") && flow.Destination == Address.Parse("10.0.0.20")));

    public static JsonNode[] Served(RunningService worker) => [.. JsonNode.Parse(worker.Get("/incidents").Text).AsArray()];

    public static JsonNode[] Scans(RunningService worker) =>
        Array.FindAll(Served(worker), each => ((string)each["message"]).Contains("ports of 10.0.0.20"));

    public static (HttpStatusCode Status, string Text) Post(
        RunningService worker, string id, string verdict, params (string Name, string Value)[] headers) =>
        worker.Get($"/incidents/{id}/verdict", request =>
        {
            request.Method = HttpMethod.Post;
            request.RequestUri = new UriBuilder(request.RequestUri) { Host = "127.0.0.1" }.Uri;
            request.Content = JsonContent.Create(new { verdict });
            Array.ForEach(headers, header => request.Headers.TryAddWithoutValidation(header.Name, header.Value));
        });

    public RunningService Start(params string[] more) => StartWith([.. Flags, .. more]);

    public RunningService StartWith(string[] flags)
    {
        _workers.Add(new RunningService(flags));
        return _workers[^1];
    }

    /// <summary>One partition has all flows, so that none is late however they are fetched.</summary>
    public void Feed(IEnumerable<Flow> flows, int partition = 1)
    {
        if (_kafka is null)
            File.Move(Folder.Write("flows.tmp", Traffic.JsonLines([.. flows])), Folder[$"inbox/{_files++:000}.jsonl"]);
        else
            _kafka.Produce(MockKafka.Flows, flows.Select(flow => (partition, Traffic.Message(flow))));
    }

    /// <summary>Waits until the incidents have been made up to a time, in minutes after the sample's start.</summary>
    public void WaitFor(int minutes, params RunningService[] workers)
    {
        string metric = $"event_time_seconds{{stream=\"{(_mode == Mode.PerPartition ? "1" : "all")}\"}}";
        double seconds = (Ten + (minutes * EventTime.Minute)) / EventTime.Second;
        workers[0].WaitUntil(() => workers.Max(worker => worker.Metric(metric)) >= seconds, pollMilliseconds: 200);
    }

    public CliResult Run(params string[] arguments) => Cli.Run([.. arguments, .. State]);

    public List<string> Alerts(RunningService worker) => _kafka?.ReadAlerts() ?? worker.Output;

    public void Dispose()
    {
        _workers.ForEach(worker => worker.Dispose());
        _kafka?.Dispose();
        Folder.Dispose();
    }
}
