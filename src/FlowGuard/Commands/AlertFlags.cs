using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Outputs;

namespace FlowGuard.Commands;

/// <summary>The flags that say where alerts go.</summary>
internal static class AlertFlags
{
    public static readonly Option<string> File = new("--alerts")
    {
        Description = "Write alerts to this file, one a line; - is standard output.",
        HelpName = "FILE",
    };

    public static readonly Option<AlertFormat?> Format = new("--alert-format")
    {
        Description = "The format of alerts in a file or on Kafka. The default is ecs.",
        HelpName = "ecs|ocsf|cef",
    };

    public static readonly Option<string> Brokers =
        new("--brokers") { Description = "Kafka brokers.", HelpName = "HOST:PORT,..." };

    public static readonly Option<string> Topic =
        new("--alerts-topic") { Description = "The Kafka topic for alerts.", HelpName = "TOPIC" };

    public static void AddTo(Command command)
    {
        command.Add(File);
        command.Add(Format);
        command.Add(Brokers);
        command.Add(Topic);
    }

    public static void Apply(ParseResult command, Settings settings)
    {
        settings.Alerts.File = command.GetValue(File) ?? settings.Alerts.File;
        settings.Alerts.Format = command.GetValue(Format) ?? settings.Alerts.Format;
        settings.Kafka.Brokers = command.GetValue(Brokers) ?? settings.Kafka.Brokers;
        settings.Kafka.AlertsTopic = command.GetValue(Topic) ?? settings.Kafka.AlertsTopic;
    }

    /// <summary>
    /// Opens the outputs that the flags ask for. Those named only in the settings are the service's: replaying old traffic
    /// must not overwrite its file or raise tickets.
    /// </summary>
    public static ReplayOutputs Open(ParseResult command, Settings settings) =>
        new(settings, command.GetValue(File), publish: (command.GetValue(Brokers) ?? command.GetValue(Topic)) is not null);
}
