using System.CommandLine;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using FlowGuard.Supervision;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class SuppressCommand : Command
{
    private const int MostListed = 30, ShortId = 8;

    private readonly Argument<string> _alerts =
        new("ALERTS") { Description = "A file of alerts in ECS, OCSF or CEF, or - for standard input." };

    private readonly Option<string> _incident = new("--incident")
    {
        Description = "The incident's id, or its first characters. Without it, the incidents are listed.",
        HelpName = "ID",
    };

    private readonly Option<string> _until = new("--until")
    {
        Description = "When the rule ends: a date such as 2027-01-31, or a time from now such as 30d.",
        HelpName = "DATE",
    };

    private readonly Option<string> _reason =
        new("--reason") { Description = "Why this is harmless, for whoever reads the settings.", HelpName = "TEXT" };

    private readonly Option<string> _into =
        new("--into") { Description = "Add the rule to this settings file, and keep its comments.", HelpName = "FILE" };

    public SuppressCommand()
        : base("suppress", "Makes the narrowest rule that silences one incident.\n"
            + "Example: flowguard suppress alerts.jsonl --incident 5c1f09ab --reason \"Our scanner\" --into site.json")
    {
        Add(_alerts);
        foreach (Option flag in (Option[])[_incident, _until, _reason, _into])
            Add(flag);
        SetAction(Run);
    }

    // The events of the one incident that an id names, in their order.
    private static List<SavedEvent> Choose(List<SavedEvent> events, string? id, string file)
    {
        ILookup<string, SavedEvent> incidents = events.Where(each => each.Phase is not null).ToLookup(each => each.IncidentId);
        if (incidents.Count == 0)
            throw new InputException($"{file}: it has no incidents{(events.Count > 0 ? ", only leads" : "")}");
        List<IGrouping<string, SavedEvent>> chosen = [.. incidents.Where(incident => incident.Key == id)];
        if (chosen.Count == 0)
        {
            chosen.AddRange(incidents.Where(incident => incident.Key.StartsWith(id ?? "", StringComparison.OrdinalIgnoreCase)
                || incident.Any(each => each.Id == id)));
        }

        if (chosen is [var only])
            return [.. only.OrderBy(each => each.Time).ThenBy(each => each.Phase)];
        List<IGrouping<string, SavedEvent>> listed = chosen.Count > 0 ? chosen : [.. incidents];
        string problem = chosen.Count == 0 ? $"{file} has no incident '{id}'. It has {Words.Count(listed.Count, "other")}"
            : $"{file} has {listed.Count:N0} incidents{(id is null ? "" : $" that begin with '{id}'")}. "
                + "Choose one with --incident";
        IEnumerable<string> lines =
            listed.TakeLast(MostListed).Select(incident => Names.Printable($"{incident.Key}  {incident.First().Message}"));
        throw new UsageException(
            $"{problem}{(listed.Count > MostListed ? $"; the last {MostListed} are" : "")}:\n  {string.Join("\n  ", lines)}");
    }

    private static List<SuppressionRule> RulesOf(SavedEvent latest, string file)
    {
        if (latest.Suppress is null)
        {
            throw new InputException($"{file}: incident {latest.IncidentId} carries no rule, as alerts of an earlier release "
                + "and CEF lines with a very long one do not; replay the traffic with --alert-format ecs");
        }

        try
        {
            return RuleList.Parse(latest.Suppress);
        }
        catch (InvalidDataException e)
        {
            throw new InputException($"{file}: the rule of incident {latest.IncidentId} is damaged: {e.Message}", e);
        }
    }

    private static string? EndOf(string? until)
    {
        if (until is null)
            return null;
        if (Duration.TryParse(until, out TimeSpan span) && span > TimeSpan.Zero)
            return (EventTime.ToDate(WallClock.Now) + span).ToString("yyyy-MM-dd'T'HH:mm'Z'");
        return string.IsNullOrWhiteSpace(until) || new SuppressionRule { Until = until }.Validate().Any()
            ? throw new UsageException($"--until: '{until}' is not a date such as 2027-01-31, or a time from now such as 30d.")
            : until.Trim();
    }

    private static void AddTo(string path, List<SuppressionRule> rules)
    {
        if (OutputFile.WithContent(path) is null)
        {
            string text = RuleInsertion.NewFile(rules.ConvertAll(RuleText.Of));
            new OutputFile(path, "settings").Write(file => file.Write(Encoding.UTF8.GetBytes(text)));
            Screen.Say($"Wrote {path}, with: {RuleText.Of(rules)}");
            return;
        }

        List<string> mistakes = [];
        var settings = new Settings();
        new SettingSources(path, []).ReadFile(settings, path, mistakes);
        if (mistakes.Count > 0)
            throw new UsageException($"{mistakes[0]} The file was not changed.");
        List<string> added = [.. rules.Select(RuleText.Of).Except(settings.Detection.Suppress.Select(RuleText.Of))];
        if (added.Count == 0)
        {
            Screen.Say($"{path} has this rule already.");
            return;
        }

        // Changed in place, so that the file keeps its owner and a container's mount of it still holds. Its end is written
        // first, so that a full disk leaves it as it was.
        byte[] old = File.ReadAllBytes(path), edited = RuleInsertion.AddTo(old, added);
        using (var file = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.Read, bufferSize: 0))
        {
            file.Position = old.Length;
            file.Write(Enumerable.Repeat((byte)' ', Math.Max(0, edited.Length - old.Length)).ToArray());
            file.Position = 0;
            file.Write(edited);
            file.SetLength(edited.Length);
            file.Flush(flushToDisk: true);
        }

        Screen.Say($"Added to {path}: {string.Join(", ", added)}");
    }

    private void Run(ParseResult command)
    {
        string path = command.GetRequiredValue(_alerts), file = AlertFile.NameOf(path);
        string? until = EndOf(command.GetValue(_until));
        List<SavedEvent> events = Choose(AlertFile.Read(path, InputFlags.Warn), command.GetValue(_incident)?.Trim(), file);
        SavedEvent latest = events[^1];
        List<SuppressionRule> rules = RulesOf(latest, file);
        foreach (SuppressionRule rule in rules)
        {
            rule.Until = until;
            rule.Reason = command.GetValue(_reason) ?? $"Incident {string.Concat(latest.IncidentId.Take(ShortId))}";
        }

        Screen.Say($"For: {Names.Printable(events[0].Message)}");
        if (latest.Phase != IncidentPhase.Close)
            Screen.Say("The file does not have the incident's end, so the rule covers what was seen until its last event.");
        if (rules.Find(rule => rule.Source is null && rule.Destination is null) is { } wide)
            Screen.Say($"No host stands out, so a rule hides every {wide.Kind} at {wide.Hours ?? "any hour"} of any day.");
        if (new Schedule { Until = until }.CompileTimes(TimeZoneInfo.Utc) is var holds && !holds(latest.Onset))
            InputFlags.Warn($"the rule ends at {until}, before this incident began");
        if (command.GetValue(_into) is { } settings and not "-")
            AddTo(settings, rules);
        else
            Console.Write(RuleInsertion.NewFile(rules.ConvertAll(RuleText.Of)));
    }
}
