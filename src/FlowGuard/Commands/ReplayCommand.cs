using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;
using FlowGuard.Outputs;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class ReplayCommand : Command
{
    private readonly Option<string> _model = new("--model") { Description = "A baseline that train saved.", HelpName = "FILE" };
    private readonly Option<bool> _failOnAlert = new("--fail-on-alert") { Description = "Exit with code 3 where there is an incident." };

    public ReplayCommand()
        : base("replay", "Detects anomalies in captures or flow logs, and lists the incidents.\nExample: flowguard replay today.pcap --alerts alerts.jsonl")
    {
        Add(_model);
        DetectionFlags.AddTo(this);
        AlertFlags.AddTo(this);
        Add(_failOnAlert);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    // With no --train it learns for the time in the settings, or for the first half of an input too short for that.
    private static Engine Learner(ParseResult command, DetectionOptions options, SortedFlows flows)
    {
        string inputs = InputFlags.Names(command);
        long learning = EventTime.From(options.Learning);
        if (command.GetValue(DetectionFlags.Train) is null)
            learning = Math.Min(learning, flows.ActiveSpan / 2);
        else if (learning > flows.ActiveSpan)
            throw new InputException($"{inputs}: too little data: it covers {Words.Span(flows.ActiveSpan)}, and --train asks for {Words.Span(learning)}");
        options.Learning = EventTime.ToSpan(learning);
        return Replayer.Learner(options, flows, learning, inputs);
    }

    private int Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
            AlertFlags.Apply(command, settings);
        });
        string? model = command.GetValue(_model);
        if (model is not null && command.GetValue(DetectionFlags.Train) is not null)
            throw new UsageException("Give --model or --train, not both.");
        InputFlags.RefuseToOverwrite(command, command.GetValue(AlertFlags.File), model);
        Engine? engine = model is null ? null : ModelFile.Load(model, settings.Detection);

        using ReplayOutputs outputs = AlertFlags.Open(command, settings);
        using SortedFlows flows = InputFlags.Read(command, settings);
        engine ??= Learner(command, settings.Detection, flows);
        List<IncidentEvent> incidents = [];
        engine.IncidentChanged += change =>
        {
            outputs.Send(change);
            if (change.Phase == IncidentPhase.Close)
                incidents.Add(change);
        };
        Replayer.Run(engine, flows);
        if (engine.IsLearning)
            throw Replayer.TooLittle(flows, InputFlags.Names(command));

        IncidentTable.Write(outputs.UsesStandardOutput ? Console.Error : Console.Out, incidents, flows.Count, flows.ActiveSpan);
        return incidents.Count > 0 && command.GetValue(_failOnAlert) ? ExitCode.Alerted : ExitCode.Success;
    }
}
