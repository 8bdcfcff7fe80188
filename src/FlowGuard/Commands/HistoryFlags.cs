using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Incidents;
using FlowGuard.Kafka;

namespace FlowGuard.Commands;

/// <summary>The flags that say where a service keeps its incidents.</summary>
internal static class HistoryFlags
{
    private static readonly Option<string> State =
        Flag("--state", "DIR", "The service's state folder. It may be running. The default is flowguard-state.");

    private static readonly Option<string> StateTopic = Flag("--state-topic", "TOPIC", "Its state topic instead.");
    private static readonly Option<string> Brokers = Flag("--brokers", "HOST:PORT,...", "The brokers of the state topic.");
    private static readonly Option<string> Group = Flag("--group", "NAME", "Its consumer group. The default is flowguard.");

    public static void AddTo(Command command)
    {
        foreach (Option flag in (Option[])[State, StateTopic, Brokers, Group])
            command.Add(flag);
    }

    /// <summary>Reads the history, and keeps its store open while it is used.</summary>
    public static void Use(ParseResult command, Action<IncidentHistory> use)
    {
        Settings settings = Settings.Load(command, loaded => Apply(command, loaded));
        using KafkaCluster? cluster = settings.Kafka.StateTopic is null ? null : new(new KafkaClients(settings.Kafka), default);
        using IRecordStore store = cluster is null ? OpenFolder(settings.Service.State) : new TopicRecords(cluster, warn: null);
        var history = new IncidentHistory(store, InputFlags.Warn);
        history.Load(default);
        use(history);
    }

    private static Option<string> Flag(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private static void Apply(ParseResult command, Settings settings)
    {
        KafkaSettings kafka = settings.Kafka;
        settings.Service.State = command.GetValue(State) ?? settings.Service.State;
        kafka.StateTopic = command.GetValue(StateTopic) ?? (command.GetValue(State) is null ? kafka.StateTopic : null);
        kafka.Brokers = command.GetValue(Brokers) ?? kafka.Brokers;
        kafka.Group = command.GetValue(Group) ?? kafka.Group;
    }

    // Any other folder would seem to have had no incidents.
    private static FolderRecords OpenFolder(string state)
    {
        var records = new FolderRecords(state);
        string? problem = !Directory.Exists(state) ? (File.Exists(state) ? "a file, not a folder" : "no such folder")
            : Directory.EnumerateFiles(state, "*.checkpoint").Any() || Directory.Exists(records.PlaceOf("")) ? null
            : "it holds no state";
        return problem is null
            ? records
            : throw new InputException($"{state}: {problem}; give the --state or --state-topic of 'flowguard run'");
    }
}
