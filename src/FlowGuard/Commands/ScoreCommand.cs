using System.CommandLine;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using FlowGuard.Scoring;

namespace FlowGuard.Commands;

internal sealed class ScoreCommand : Command
{
    // An exporter may hold a flow back for some minutes, and a window test needs a few more.
    private static readonly TimeSpan UsualGrace = TimeSpan.FromMinutes(10);

    private readonly Option<string> _truth =
        new("--truth") { Description = "The known attacks, as simulate writes them.", HelpName = "FILE", Required = true };

    private readonly Option<string[]> _saved = new("--from-alerts")
    {
        Description = "Score a file of alerts or leads in place of traffic. May be repeated.",
        HelpName = "FILE",
    };

    private readonly DurationFlag _grace =
        new("--grace", "How long after an attack's end an alert still counts; 10m by default.");

    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object instead." };

    public ScoreCommand()
        : base("score", "Counts the known attacks that are caught in labelled traffic, how fast, and the other alerts.\n"
            + "Example: flowguard score office.pcap --truth office.truth.json")
    {
        Add(InputFlags.OptionalInputs);
        foreach (Option flag in (Option[])[_truth, _saved, WholeReplay.Model, _grace, _json])
            Add(flag);
        DetectionFlags.AddTo(this);
        InputFlags.AddFlagsTo(this);
        SetAction(Run);
    }

    private static Scorecard OfTraffic(ParseResult command, Settings settings, Truth truth, long grace)
    {
        List<SavedEvent> events = [];
        long learnedUntil = 0, first = long.MaxValue, judged = 0;
        Engine engine = WholeReplay.Run(command, settings, fresh =>
        {
            fresh.IncidentChanged += change => events.Add(SavedEvent.Of(change));
            fresh.StepClosed += end =>
            {
                first = Math.Min(first, end - fresh.StepLength);
                learnedUntil = fresh.IsLearning ? end : learnedUntil;
                judged += fresh.IsLearning ? 0 : fresh.StepLength;
            };
        });
        events.AddRange(engine.Leads.Select((lead, place) => SavedEvent.Of(lead, rank: place + 1)));
        foreach (Label attack in truth.Attacks.Where(attack => attack.End < first || attack.Start > engine.Clock))
            InputFlags.Warn($"{attack.Name} lies outside the traffic's time, {Report.Figures.Period(first, engine.Clock)} UTC");
        return Scorecard.Of(truth, events, grace, learnedUntil) with { Judged = judged };
    }

    private void Run(ParseResult command)
    {
        string[] saved = command.GetValue(_saved) ?? [];
        if (InputFlags.Paths(command).Length > 0 == saved.Length > 0)
            throw new UsageException("score needs either traffic or --from-alerts.");
        if (saved.Length > 0 && command.GetValue(WholeReplay.Model) is not null)
            throw new UsageException("--model is for traffic, and has no effect on --from-alerts.");
        Settings settings = WholeReplay.LoadSettings(command);
        var truth = Truth.Read(command.GetRequiredValue(_truth), settings.Input.FindZone());
        long grace = EventTime.From(command.GetValue(_grace) ?? UsualGrace);
        Scorecard card = saved.Length == 0
            ? OfTraffic(command, settings, truth, grace)
            : Scorecard.Of(truth, [.. saved.SelectMany(path => AlertFile.Read(path, InputFlags.Warn))], grace, learnedUntil: -1);
        if (command.GetValue(_json))
            Console.WriteLine(ScorecardText.Json(card));
        else
            ScorecardText.WriteTable(card, Console.Out);
    }
}
