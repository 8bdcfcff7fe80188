using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Detection.State;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Compatibility;

/// <summary>
/// Opens what each format version saved from the sample: a model of its first hour, and each kind of checkpoint,
/// cut while the password guessing goes on. A released version's files are never saved again.
/// </summary>
public sealed class SavedStateTests : IDisposable
{
    private const string Cut = "11:24", End = "12:00";
    private const string Scanner = "10.1.0.19", Guesser = "203.0.113.2", Tunneller = "10.1.0.13", Flooded = "10.0.1.80";
    private const string Caller = "10.1.0.14";

    private static readonly Kind[] Kinds =
    [
        new("folder", FirstVersion: 1, FromKafka: false),
        new("topic", FirstVersion: 1, FromKafka: true),
        new("topic-offsets", FirstVersion: 2, FromKafka: true, "--set", "Service:CheckpointFlows=0"),
        new("sharded", FirstVersion: 2, FromKafka: true, "--sharded"),
    ];

    private readonly ScratchFolder _folder = new();

    public static TheoryData<int> Versions => [.. Enumerable.Range(1, StateFile.Version)];

    public static TheoryData<int, string> Checkpoints =>
    [
        .. from kind in Kinds
           from version in Enumerable.Range(kind.FirstVersion, StateFile.Version - kind.FirstVersion + 1)
           select (version, kind.Name),
    ];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(Versions))]
    public void A_model_finds_the_attacks_of_the_next_hour(int version)
    {
        string flows = _folder.Write("flows.csv", Sample.Text(Sample.Between("11:00", End)));

        string[] events = Lines(Cli.Succeed("replay", flows, "--model", Saved(version, "office.model"), "--alerts", "-"));

        Assert.Equal([Scanner, Guesser, Tunneller, Caller, Flooded], Suspects(events, "alert"));
    }

    [Theory]
    [MemberData(nameof(Checkpoints))]
    public void A_checkpoint_carries_on_with_its_open_incidents(int version, string kind)
    {
        string state = Directory.CreateDirectory(_folder["state"]).FullName;
        foreach (string file in Directory.GetFiles(Saved(version, kind)))
            File.Copy(file, Path.Combine(state, Path.GetFileName(file)));

        string[] events = Serve(Kinds.Single(each => each.Name == kind), Cut, End, state);

        Assert.Equal([Tunneller, Caller, Flooded], Suspects(events, "alert"));
        Assert.Superset(new HashSet<string> { Scanner, Guesser }, Suspects(events, "event").ToHashSet());
    }

    // For a new format version: dotnet run --project tests/FlowGuard.Tests -- -explicit only -class '*SavedStateTests'
    [Fact(Explicit = true)]
    public void Save_the_current_version()
    {
        Assert.False(Directory.Exists(Saved(StateFile.Version, "")), "This version has been saved.");
        foreach (Kind kind in Kinds)
        {
            string state = Saved(StateFile.Version, kind.Name);
            Assert.Equal([Scanner, Guesser], Suspects(Serve(kind, "10:00", Cut, state), "alert"));
            Array.ForEach(Directory.GetFiles(state, "*.lock"), File.Delete);
        }

        Cli.Succeed("train", _folder.Write("quiet.csv", Sample.Quiet), "--model", Saved(StateFile.Version, "office.model"));
    }

    private static string Saved(int version, string name) =>
        Repository.File($"tests/FlowGuard.Tests/Compatibility/{version}/{name}");

    private static string[] Lines(CliResult result) => result.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);

    private static IEnumerable<string> Suspects(string[] events, string kind) => events
        .Where(line => Traffic.Field(line, "event", "kind") == kind)
        .Select(line => JsonNode.Parse(line)["related"]["ip"][0].ToString());

    private string[] Serve(Kind kind, string from, string to, string state)
    {
        string[] common = ["run", "--state", state, "--stop-at-end", "--http", "off", "--alerts", "-", .. kind.Flags];
        string watched = Directory.CreateDirectory(_folder[kind.Name]).FullName, file = Path.Combine(watched, "flows.csv");
        File.WriteAllText(file, Sample.Text(Sample.Between(from, to)));
        if (!kind.FromKafka)
            return Lines(Cli.Succeed([.. common, "--watch", watched, "--set", "Service:WatchSettle=1s"]));
        using MockKafka kafka = new MockKafka(partitions: 1).WithShards(2);
        kafka.Produce(MockKafka.Flows, Lines(Cli.Succeed("flows", file)).Select(line => (0, Encoding.UTF8.GetBytes(line))));
        return Lines(Cli.Succeed([.. common, "--brokers", kafka.Brokers, "--flows-topic", MockKafka.Flows]));
    }

    private sealed record Kind(string Name, int FirstVersion, bool FromKafka, params string[] Flags);
}
