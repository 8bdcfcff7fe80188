using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class TrainCommand : Command
{
    private readonly Option<string> _model =
        new("--model") { Description = "Where to save the baseline.", HelpName = "FILE", Required = true };

    public TrainCommand()
        : base("train", "Learns a baseline from all of the input, and saves it.\n"
            + "Example: flowguard train monday.pcap --home 10.0.0.0/8 --model site.model")
    {
        Add(_model);
        Add(DetectionFlags.Home);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    private int Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
        }).WithLists();
        string model = command.GetRequiredValue(_model);
        Overwriting.Refuse(command, _model, settings.Input, InputFlags.Paths(command));
        settings.Detection.Learning = TimeSpan.MaxValue;
        var file = new OutputFile(model, "model");

        using var interruption = new Interruption();
        using var flows = new SortedFlows();
        using var headStart = new HeadStart(flows, read => Replayer.SettledBefore(read, span => span), NewEngine);
        InputFlags.Read(command, settings, flows, cancellation: interruption.Stage);
        interruption.BeginNextStage();
        string inputs = InputFlags.Names(command);
        Engine engine;
        try
        {
            Replayer.RequireEnough(flows, flows.ActiveSpan, inputs);
            engine = headStart.Finish() ?? NewEngine(flows.ActiveSpan);
            headStart.Release();
            Replayer.Run("Learning", engine, flows, interruption.Stage);
            if (engine.FlowUse.Learned < LearningPeriod.FewestFlows)
                throw Replayer.TooLittle(engine, flows, inputs);
        }
        catch (InputException) when (interruption.ExitCode is { } exitCode)
        {
            Screen.Say("Interrupted with too little to learn from, so no model was saved.");
            return exitCode;
        }

        if (interruption.ExitCode is not null)
        {
            Screen.Say($"Interrupted after {Words.Count(engine.FlowUse.Learned, "flow")}.");

            // Part of a baseline must not replace a whole one.
            if (new FileInfo(model) is { Exists: true, Length: > 0 })
                file = new OutputFile(model += ".interrupted", "model");
        }

        file.Write(engine.SaveModel);
        Screen.Say($"Saved {model}");
        return interruption.ExitCode ?? ExitCode.Success;

        Engine NewEngine(long span)
        {
            Engine made = Replayer.Learner(settings.Detection, span);
            made.SkipOpening();
            return made;
        }
    }
}
