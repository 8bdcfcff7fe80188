using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Commands;

internal sealed class TrainCommand : Command
{
    private readonly Option<string> _model = new("--model") { Description = "Where to save the baseline.", HelpName = "FILE", Required = true };

    public TrainCommand()
        : base("train", "Learns a baseline from all of the input, and saves it.\nExample: flowguard train monday.pcap --home 10.0.0.0/8 --model site.model")
    {
        Add(_model);
        Add(DetectionFlags.Home);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    private void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
        });
        string model = command.GetRequiredValue(_model);
        InputFlags.RefuseToOverwrite(command, model);
        settings.Detection.Learning = TimeSpan.MaxValue;

        using SortedFlows flows = InputFlags.Read(command, settings);
        Engine engine = Replayer.Learner(settings.Detection, flows, flows.ActiveSpan, InputFlags.Names(command));
        Replayer.Run(engine, flows);
        ModelFile.Save(engine, model);
        Console.Error.WriteLine($"Saved {model}");
    }
}
