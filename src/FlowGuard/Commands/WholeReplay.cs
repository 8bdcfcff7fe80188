using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows.Inputs;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>Detects in a command's inputs as replay does, for a command that looks at the outcome afterwards.</summary>
internal static class WholeReplay
{
    public static readonly Option<string> Model =
        new("--model") { Description = "A baseline that train saved.", HelpName = "FILE" };

    public static Settings LoadSettings(ParseResult command)
    {
        if (command.GetValue(Model) is not null && command.GetValue(DetectionFlags.Train) is not null)
            throw new UsageException("Give --model or --train, not both.");
        return Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
        }).WithLists();
    }

    /// <param name="command">Names the inputs and any model.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="prepare">Is given the engine before its first flow.</param>
    /// <param name="saved">An engine to go on with, in place of a model.</param>
    public static Engine Run(ParseResult command, Settings settings, Action<Engine> prepare, Engine? saved = null)
    {
        var engines = new ReplayEngines(
            settings.Detection, command.GetValue(Model), isLearningSet: command.GetValue(DetectionFlags.Train) is not null);
        using var flows = new SortedFlows();
        InputFlags.Read(command, settings, flows);
        Engine? engine = saved;
        if (engine is null)
        {
            engine = engines.Create(flows.ActiveSpan);
            engines.FitLearning(engine, flows.ActiveSpan);
        }

        engine.KeepLeadsFor = long.MaxValue;
        prepare(engine);
        Replayer.Run("Detecting", engine, flows, CancellationToken.None);
        if (Replayer.Unjudged(engine) is { } unjudged)
            Screen.Say(unjudged);
        return engine;
    }
}
