using System.CommandLine;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Flows.Text;
using FlowGuard.Incidents;

namespace FlowGuard.Commands;

internal sealed class MarkCommand : Command
{
    private const int MostListed = 30;

    private readonly Argument<string> _id =
        new("ID") { Description = "The incident's id, which alerts have as flowguard.incident.id, or its first characters." };

    private readonly Argument<string> _verdict = new("VERDICT")
    {
        Description = "seen; confirmed, which keeps the behaviour out of the baseline; harmless, which puts the narrowest rule "
            + "for it into effect; or none, which undoes a verdict.",
    };

    private readonly Option<string> _note = new("--note") { Description = "Why, for whoever looks next.", HelpName = "TEXT" };

    public MarkCommand()
        : base("mark", "Records a verdict on one of a service's incidents, also while it runs.\n"
            + "Example: flowguard mark 5c1f09ab harmless --note \"Our scanner\" --state /var/lib/flowguard")
    {
        Add(_id);
        Add(_verdict);
        Add(_note);
        HistoryFlags.AddTo(this);
        SetAction(Run);
    }

    private static KeptIncident Choose(IncidentHistory history, string id) => history.Find(id) switch
    {
        [var only] => only,
        [] => throw new UsageException($"There is no incident '{Names.Printable(id)}'; 'flowguard incidents' lists them."),
        var several => throw new UsageException($"{several.Count:N0} incidents begin with '{id}':\n  " + string.Join(
            "\n  ", several.TakeLast(MostListed).Select(kept => Names.Printable($"{kept.Id}  {kept.Event.Cause}")))),
    };

    private void Run(ParseResult command)
    {
        string name = command.GetRequiredValue(_verdict);
        VerdictKind kind = AnalystVerdict.ParseKind(name)
            ?? throw new UsageException($"'{Names.Printable(name)}' is not a verdict; give {AnalystVerdict.Choices}.");
        HistoryFlags.Use(command, history =>
        {
            KeptIncident before = Choose(history, command.GetRequiredValue(_id).Trim());
            AnalystVerdict? verdict = history.Mark(before, kind, command.GetValue(_note), default).Verdict;
            string outcome = verdict is null ? "has no verdict" : $"is {verdict.Name}";
            Console.WriteLine($"Incident {before.Id} {outcome}: {Names.Printable(before.Event.Cause)}");
            if (verdict?.Rules is { } rules)
                Console.WriteLine($"The service now silences: {rules}");
            else if (before.Verdict?.Rules is { } withdrawn)
                Console.WriteLine($"This rule is withdrawn: {withdrawn}");
        });
    }
}
