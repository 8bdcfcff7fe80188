using System.Text;
using System.Text.Json;
using FlowGuard.Alerts;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Scoring;

/// <summary>A scorecard as score prints it.</summary>
internal static class ScorecardText
{
    public static void WriteTable(Scorecard card, TextWriter output)
    {
        string delay = card.MedianDelay is { } median ? $", with a median delay of {Words.Span(median)}" : "";
        string leads = card.Leads > 0 ? $"; {card.Leads:N0} more among the leads" : "";
        string rate = card is { OthersPerDay: > 0 and var perDay } ? $" ({Words.Count(perDay)} a day)" : "";
        output.WriteLine($"Caught {card.Caught:N0} of {Words.Count(card.Attacks.Count, "attack")}{delay}{leads}; "
            + $"{Words.Count(card.Others.Count, "other alert")}{(card.Judged > 0 ? $" in {Words.Span(card.Judged)}" : "")}{rate}"
            + (card.Ignored > 0 ? $"; {card.Ignored:N0} ignored" : ""));
        int width = card.Attacks.Select(result => result.Attack.Name.Length).Append("other alert".Length).Max();
        foreach (AttackResult result in card.Attacks)
        {
            string outcome = result.Delay is { } after ? $"after {Words.Span(after)}"
                : result.Lead is { } lead ? $"lead {lead.Rank}"
                : "missed";
            Row(result.Attack.Name, result.Attack.Start, outcome,
                (result.Caught ?? result.Lead)?.Message ?? (result.FellInLearning ? "It ended before learning did" : ""));
        }

        foreach (SavedEvent other in card.Others)
            Row("other alert", other.Time, "", other.Message);

        void Row(string name, long time, string outcome, string message) => output.WriteLine(
            $"{name.PadRight(width)}  {Report.Figures.Date(time):yyyy-MM-dd HH:mm:ss}  {outcome,-12}  {Names.Printable(message)}"
                .TrimEnd());
    }

    public static string Json(Scorecard card) => Encoding.UTF8.GetString(JsonShapes.Line(json =>
    {
        json.WriteStartObject();
        json.WriteNumber("total", card.Attacks.Count);
        json.WriteNumber("caught", card.Caught);
        json.WriteNumber("leads", card.Leads);
        WriteOptional(json, "median_delay_seconds", Seconds(card.MedianDelay));
        json.WriteNumber("other_alerts", card.Others.Count);
        WriteOptional(json, "other_alerts_per_day", card.OthersPerDay);
        json.WriteNumber("ignored_alerts", card.Ignored);
        json.WriteList("attacks", card.Attacks, result =>
        {
            json.WriteString("name", result.Attack.Name);
            json.WriteBoolean("caught", result.Caught is not null);
            WriteOptional(json, "delay_seconds", Seconds(result.Delay));
            WriteOptional(json, "lead_rank", result.Lead?.Rank);
            json.WriteString("incident", result.Caught?.IncidentId);
            json.WriteString("message", (result.Caught ?? result.Lead)?.Message);
        });
        json.WriteList("others", card.Others, other =>
        {
            json.WriteString("time", EventTime.ToIso(other.Time));
            json.WriteString("incident", other.IncidentId);
            json.WriteString("message", other.Message);
        });
        json.WriteEndObject();
    }));

    private static double? Seconds(long? span) => (double?)span / EventTime.Second;

    private static void WriteOptional(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } known)
            json.WriteNumber(name, Math.Round(known, 3));
        else
            json.WriteNull(name);
    }
}
