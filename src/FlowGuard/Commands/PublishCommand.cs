using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows.Inputs;
using FlowGuard.Kafka;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class PublishCommand : Command
{
    public static readonly Option<string> FlowsTopic =
        new("--flows-topic") { Description = "The Kafka topic of flows.", HelpName = "TOPIC" };

    private readonly Option<string> _site = new("--site")
    {
        Description =
            "Key every flow with this name, so that the site stays in one partition. The default key is the home network.",
        HelpName = "NAME",
    };

    public PublishCommand()
        : base("publish", "Sends the flows and names of captures and logs to Kafka, in order of time.\n"
            + "Example: flowguard publish conn.log --brokers kafka:9092 --flows-topic flows --site berlin")
    {
        InputFlags.AddTo(this);
        foreach (Option flag in (Option[])[AlertFlags.Brokers, FlowsTopic, _site, DetectionFlags.Home])
            Add(flag);
        SetAction(Run);
    }

    private void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
            settings.Kafka.Brokers = command.GetValue(AlertFlags.Brokers) ?? settings.Kafka.Brokers;
            settings.Kafka.FlowsTopic = command.GetValue(FlowsTopic) ?? settings.Kafka.FlowsTopic;
        });
        using var publisher =
            new FlowPublisher(new KafkaClients(settings.Kafka), new FlowKeys(command.GetValue(_site), settings.Detection.Home));
        using var flows = new SortedFlows();
        InputFlags.Read(command, settings, flows);
        using (ProgressBar.Start("Publishing", flows))
            publisher.Publish(flows);
        string names = flows.NameCount > 0 ? $" and {flows.NameCount:N0} name records" : "";
        Console.Error.WriteLine($"Published {flows.Count:N0} flows{names} to {settings.Kafka.FlowsTopic}.");
    }
}
