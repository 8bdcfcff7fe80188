using System.Globalization;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Alerts;

/// <summary>An alert as a person reads it, in a chat or a mail. Each text is one short line without markup.</summary>
internal sealed class AlertMessage(Alert alert)
{
    public const string LinkText = "Open the incident";

    // Together these keep a card under Teams' 28 kB, even where JSON takes six bytes for each character.
    private const int LongestTitle = 150, LongestSentence = 1500, LongestLine = 200, MostReasons = 5;

    /// <summary>Such as "High: Port scan at Prague".</summary>
    public string Title => Line(
        $"{State}: {alert.Class.Title}{(alert.Origin.Site is { } site ? $" at {site}" : "")}", LongestTitle);

    public string Sentence => Line(alert.Event.Message, LongestSentence);

    public IReadOnlyList<string> Reasons => [.. alert.Event.Findings.SelectMany(finding => finding.Reasons)
        .Take(alert.Lead.Reasons.Count is > 0 and int own ? Math.Min(own, MostReasons) : MostReasons)
        .Select(reason => Line(reason, LongestLine))];

    /// <summary>Such as "Incident: 5c1f09ab".</summary>
    public IReadOnlyList<string> Facts
    {
        get
        {
            DateTime onset = DateTime.UnixEpoch.AddSeconds(alert.Event.Onset / EventTime.Second);
            List<string> facts = [$"Began: {onset.ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture)} UTC"];
            if (alert.Exporters.Count > 0)
                facts.Add(Line($"Exporter: {string.Join(", ", alert.Exporters)}", LongestLine));
            facts.Add($"Incident: {alert.IncidentId}");
            return facts;
        }
    }

    public string? Link => alert.Link;

    /// <summary>Cuts a text to a length, between whole characters.</summary>
    public static string Cut(string text, int length) =>
        text.Length <= length ? text : $"{text[..(length - (char.IsLowSurrogate(text[length - 1]) ? 2 : 1))]}…";

    private string State => alert.Event.Phase switch
    {
        IncidentPhase.Open => $"{alert.Event.Severity}",
        IncidentPhase.Update => $"Now {alert.Event.Severity}",
        _ => "Ended",
    };

    private static string Line(string text, int length) => Cut(Names.Printable(text), length);
}
