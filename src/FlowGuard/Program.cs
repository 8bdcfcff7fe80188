using System.CommandLine;
using FlowGuard.Commands;
using FlowGuard.Configuration;

var root = new RootCommand("Finds scans, floods, uploads and other anomalies in network flows.\n"
    + "Example: flowguard replay today.pcap --report today.html")
{
    new ReplayCommand(),
    new ExplainCommand(),
    new SuppressCommand(),
    new TrainCommand(),
    new ModelCommand(),
    new SeriesCommand(),
    new SimulateCommand(),
    new ScoreCommand(),
    new FlowsCommand(),
    new RunCommand(),
    new IncidentsCommand(),
    new MarkCommand(),
    new PublishCommand(),
    new ConfigCommand(),
    Settings.ConfigFlag,
    Settings.SetFlag,
};

return await CommandRunner.RunAsync(root, args);
