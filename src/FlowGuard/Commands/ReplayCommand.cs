using System.CommandLine;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Outputs;
using FlowGuard.Report.Recording;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class ReplayCommand : Command
{
    private readonly Option<string> _model = new("--model") { Description = "A baseline that train saved.", HelpName = "FILE" };
    private readonly Option<string> _report =
        new("--report") { Description = "Write a self-contained HTML report.", HelpName = "FILE" };
    private readonly Option<string> _leads = new("--leads")
    {
        Description = "Write the leads, rare behaviour under the alert threshold, as JSON Lines; - is standard output.",
        HelpName = "FILE",
    };
    private readonly Option<bool> _failOnAlert =
        new("--fail-on-alert") { Description = "Exit with code 3 where there is an incident." };

    public ReplayCommand()
        : base("replay", "Detects anomalies in captures or flow logs, and lists the incidents.\n"
            + "Example: flowguard replay today.pcap --report today.html --alerts alerts.jsonl")
    {
        Add(_model);
        DetectionFlags.AddTo(this);
        Add(_report);
        AlertFlags.AddTo(this);
        Add(_leads);
        Add(_failOnAlert);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    private int Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            DetectionFlags.Apply(command, settings);
            AlertFlags.Apply(command, settings);
        }).WithLists();
        RefuseConflicts(command, settings.Input);
        var engines = new ReplayEngines(
            settings.Detection, command.GetValue(_model), isLearningSet: command.GetValue(DetectionFlags.Train) is not null);
        ReplayReport? report = command.GetValue(_report) is { } path ? new(path) : null;
        OutputFile? leadFile = command.GetValue(_leads) is { } leadPath ? new(leadPath, "leads") : null;
        using ReplayOutputs outputs = AlertFlags.Open(command, settings);

        // Ctrl-C while reading goes on to judge what was read.
        using var interruption = new Interruption();
        using var flows = new SortedFlows();
        using var headStart = new HeadStart(flows, engines.SettledBefore, NewEngine);
        InputFlags.Read(command, settings, flows, report is null ? null : report.Warn, interruption.Stage);
        interruption.BeginNextStage();
        Engine engine = headStart.Finish() ?? NewEngine(flows.ActiveSpan);
        engines.FitLearning(engine, flows.ActiveSpan);
        var log = new IncidentLog(IncidentTable.MostRows);
        Action<IncidentEvent> changed = outputs.Send;
        changed += log.Add;
        headStart.Release(changed);
        engine.IncidentChanged += changed;
        long fed = Replayer.Run("Detecting", engine, flows, interruption.Stage);
        int? interrupted = interruption.ExitCode;
        long judged = engine.FlowUse.Judged + engine.FlowsJudgedByLibrary;
        if (interrupted is not null)
            Screen.Say(judged == 0 ? "Interrupted before anything was judged." : "Interrupted; what was found so far is kept.");
        else if (engine.IsLearning && judged == 0)
            throw Replayer.TooLittle(engine, flows, InputFlags.Names(command));

        // An earlier alerts file is replaced only by a result.
        if (interrupted is null || judged > 0)
            outputs.Claim();
        string? basis = Replayer.Basis(engine, command.GetValue(_model)), unjudged = Replayer.Unjudged(engine);
        if (basis is not null)
            Screen.Say(basis);
        if (unjudged is not null)
            Screen.Say(unjudged);
        string scope = fed < flows.Count
            ? $"the first {Words.Count(fed, "flow")}"
            : $"{Words.Count(fed, "flow")} over {Words.Span(flows.ActiveSpan)}";
        IncidentSummary incidents = log.Summarise();
        bool isOutputTaken =
            outputs.UsesStandardOutput || report?.UsesStandardOutput == true || leadFile?.IsStandardOutput == true;
        IncidentTable.For(standardError: isOutputTaken).Write(
            incidents, unjudged is null || judged == 0 ? scope : $"{scope}, of which {Words.Count(judged)} judged", judged > 0);
        IReadOnlyList<Lead> leads = engine.Leads;

        // In a pipe, every line of the table is an incident.
        IncidentTable.For(standardError: isOutputTaken || Console.IsOutputRedirected).WriteLeads(leads, leadFile is not null);
        leadFile?.Write(output => LeadDocument.WriteAll(output, leads, settings.Site));
        report?.Write(engine, InputFlags.ShortNames(command), fed, flows.Skipped, interrupted is not null,
            unjudged ?? (engine.IsLearning ? basis : null));
        return interrupted ?? (incidents.Total > 0 && command.GetValue(_failOnAlert) ? ExitCode.Alerted : ExitCode.Success);

        Engine NewEngine(long span)
        {
            Engine made = engines.Create(span);
            made.KeepLeadsFor = long.MaxValue;
            if (report is null)
                made.KeepNoSummaries();
            else
                report.Follow(made);
            return made;
        }
    }

    private void RefuseConflicts(ParseResult command, ReadOptions options)
    {
        (string? model, string? alerts, string? report) =
            (command.GetValue(_model), command.GetValue(AlertFlags.File), command.GetValue(_report));
        if (model is not null && command.GetValue(DetectionFlags.Train) is not null)
            throw new UsageException("Give --model or --train, not both.");
        if (alerts == FileOutput.StandardOutput && report == alerts)
            throw new UsageException("Standard output can carry --alerts or --report, not both.");
        if (command.GetValue(_leads) is FileOutput.StandardOutput and var leads && (alerts == leads || report == leads))
            throw new UsageException("Standard output can carry only one of --leads, --alerts and --report.");
        Overwriting.Refuse(command, AlertFlags.File, options, [.. InputFlags.Paths(command), model]);
        Overwriting.Refuse(command, _report, options, [.. InputFlags.Paths(command), model, alerts]);
        Overwriting.Refuse(command, _leads, options, [.. InputFlags.Paths(command), model, alerts, report]);
    }
}
