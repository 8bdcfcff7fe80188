using System.CommandLine;
using System.Text.Encodings.Web;
using FlowGuard.Configuration;
using FlowGuard.Kafka;

namespace FlowGuard.Commands;

internal sealed class ConfigCommand : Command
{
    public ConfigCommand()
        : base("config", "Checks the settings and prints those in effect, with secrets masked.\n"
            + "Example: flowguard config --config site.json") =>
        SetAction(Run);

    private static void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command).WithLists();
        KafkaClients.CheckProperties(settings.Kafka);
        foreach (string file in Settings.SourcesOf(command).Files.Where(File.Exists))
            Console.Error.WriteLine($"Read {file}");
        Console.WriteLine(SettingsText.ToJson(settings)
            .ToJsonString(new() { WriteIndented = true, Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
    }
}
