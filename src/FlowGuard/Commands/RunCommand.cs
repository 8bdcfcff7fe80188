using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Service;

namespace FlowGuard.Commands;

internal sealed class RunCommand : Command
{
    private readonly Option<string> _watch = Flag("--watch", "DIR", "Read the captures and logs in this folder, as they grow.");
    private readonly Option<string[]> _listen = new("--listen")
    {
        Description = "Receive NetFlow, IPFIX and sFlow on this UDP port or address. May be repeated.",
        HelpName = "[ADDRESS:]PORT",
    };

    private readonly Option<string[]> _listenSyslog = new("--listen-syslog")
    {
        Description = "Receive firewall logs by syslog on this port or address, over UDP and TCP. May be repeated.",
        HelpName = "[udp://|tcp://][ADDRESS:]PORT",
    };

    private readonly Option<string> _interface = Flag("--interface", "NAME", "Capture on this network interface; needs libpcap.");
    private readonly Option<string> _filter = Flag("--filter", "BPF", "Capture only the packets that match.");
    private readonly Option<string> _model = Flag("--model", "FILE", "Start from this baseline instead of learning first.");
    private readonly Option<string> _state =
        Flag("--state", "DIR", "Keep checkpoints in this folder. The default is flowguard-state.");
    private readonly Option<string> _stateTopic =
        Flag("--state-topic", "TOPIC", "Keep checkpoints in this compacted topic instead.");
    private readonly Option<string> _deadLetters =
        Flag("--dead-letter-topic", "TOPIC", "Copy unreadable messages to this topic.");
    private readonly Option<string> _group = Flag("--group", "NAME", "The consumer group. The default is flowguard.");
    private readonly Option<bool> _perPartition =
        new("--per-partition") { Description = "Make each partition a stream, and share them among workers." };
    private readonly Option<bool> _sharded =
        new("--sharded") { Description = "Share one network's hosts among workers, however its flows are spread." };
    private readonly Option<string> _http =
        Flag("--http", "[ADDRESS:]PORT|off", "Serve health and metrics here. The default is 127.0.0.1:8642.");
    private readonly Option<bool> _stopAtEnd = new("--stop-at-end") { Description = "Checkpoint and exit once caught up." };
    private readonly Option<bool> _resendRefused =
        new("--resend-refused") { Description = "Send the alerts again that an output has refused." };

    public RunCommand()
        : base("run", "Runs as a service: reads Kafka, a folder, flow export, syslog or an interface, and sends alerts.\n"
            + "Example: flowguard run --brokers kafka:9092 --flows-topic flows --alerts-topic alerts --state /var/lib/flowguard")
    {
        AlertFlags.AddTo(this);
        DetectionFlags.AddTo(this);
        Option[] flags =
        [
            PublishCommand.FlowsTopic, _watch, _listen, _listenSyslog, _interface, _filter,
            _model, _state, _stateTopic, _deadLetters, _group, _perPartition, _sharded, _http, _stopAtEnd, _resendRefused,
        ];
        foreach (Option flag in flags)
            Add(flag);
        InputFlags.AddFlagsTo(this);
        SetAction(Run);
    }

    private static Option<string> Flag(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private static List<string>? Addresses(string[]? lists) =>
        lists is [_, ..] ? [.. lists.SelectMany(list => list.Split(',', StringSplitOptions.TrimEntries))] : null;

    private void Run(ParseResult command)
    {
        ServiceHost.Run(new ServiceRequest(Load(), command.GetValue(_stopAtEnd), Settings.SourcesOf(command).Files, Load)
        {
            ResendRefused = command.GetValue(_resendRefused),
            NamesFlowsTopic = command.GetValue(PublishCommand.FlowsTopic) is not null,
        });

        Settings Load() => Settings.Load(command, settings => Apply(command, settings));
    }

    private void Apply(ParseResult command, Settings settings)
    {
        InputFlags.Apply(command, settings);
        AlertFlags.Apply(command, settings);
        DetectionFlags.Apply(command, settings);
        (ServiceSettings service, KafkaSettings kafka) = (settings.Service, settings.Kafka);
        service.Watch = command.GetValue(_watch) ?? service.Watch;
        service.Interface = command.GetValue(_interface) ?? service.Interface;
        service.Filter = command.GetValue(_filter) ?? service.Filter;
        service.Model = command.GetValue(_model) ?? service.Model;
        service.State = command.GetValue(_state) ?? service.State;
        service.Http = command.GetValue(_http) ?? service.Http;
        service.Listen = Addresses(command.GetValue(_listen)) ?? service.Listen;
        service.ListenSyslog = Addresses(command.GetValue(_listenSyslog)) ?? service.ListenSyslog;
        kafka.FlowsTopic = command.GetValue(PublishCommand.FlowsTopic) ?? kafka.FlowsTopic;
        kafka.StateTopic = command.GetValue(_stateTopic) ?? (command.GetValue(_state) is null ? kafka.StateTopic : null);
        kafka.DeadLetterTopic = command.GetValue(_deadLetters) ?? kafka.DeadLetterTopic;
        kafka.Group = command.GetValue(_group) ?? kafka.Group;
        kafka.Mode = (command.GetValue(_perPartition), command.GetValue(_sharded)) switch
        {
            (true, true) => throw new UsageException("Give --per-partition or --sharded, not both."),
            (true, _) => StreamMode.PerPartition,
            (_, true) => StreamMode.Sharded,
            _ => kafka.Mode,
        };
    }
}
