using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;
using FlowGuard.Report.Recording;

namespace FlowGuard.Terminal;

/// <summary>
/// The incidents of a replay in the order of their onsets. In a terminal of the given width the worst are wrapped to fit;
/// with no width each is one whole line, for grep.
/// </summary>
internal sealed class IncidentTable(TextWriter output, int? width, bool colour)
{
    /// <summary>The most rows in a file or a pipe.</summary>
    public const int MostRows = 1000;

    private const int MostOnScreen = 30, LeadsShown = 3, NarrowestMessage = 40;
    private const string Bold = "1", Dim = "2";

    public static IncidentTable For(bool standardError)
    {
        bool piped = standardError ? Console.IsErrorRedirected : Console.IsOutputRedirected;
        return new(standardError ? Console.Error : Console.Out, piped ? null : Screen.Width, colour: !piped && !Screen.IsPlain);
    }

    public void Write(IncidentSummary incidents, string scope, bool judged = true)
    {
        string count = incidents.Total > 0 ? Words.Count(incidents.Total, "incident")
            : judged ? "No incidents" : "Nothing judged";
        output.WriteLine($"{Paint(count, Bold)} in {scope}");
        if (incidents.Total == 0)
            return;
        List<IncidentEvent> rows =
            [.. incidents.Worst.Take(width is null ? MostRows : MostOnScreen).OrderBy(incident => incident.Onset)];

        // On screen, a date that all share is written once.
        string day = $"{EventTime.ToDate(rows[0].Onset):yyyy-MM-dd}";
        bool oneDay = width is not null && rows[0].Onset / EventTime.Day == rows[^1].Onset / EventTime.Day;
        (string title, string format) = oneDay ? ($"{day} UTC", "HH:mm:ss") : ("Start (UTC)".PadRight(19), "yyyy-MM-dd HH:mm:ss");
        int indent = title.Length + "  Severity  ".Length;
        bool stacked = width - indent < NarrowestMessage;
        output.WriteLine(Paint($"{title}  Severity{(stacked ? "" : "  What happened")}", Dim));
        foreach (IncidentEvent incident in rows)
        {
            string start = EventTime.ToDate(incident.Onset).ToString(format).PadRight(title.Length);
            int inset = stacked ? 2 : indent;
            string margin = Environment.NewLine + new string(' ', inset);
            string message = string.Join(margin, Wrap(incident.Cause, (width ?? int.MaxValue) - inset));
            string severity = Paint($"{incident.Severity,-8}", ColourOf(incident.Severity));
            output.WriteLine($"{start}  {severity}{(stacked ? margin : "  ")}{message}");
        }

        if (incidents.Total > rows.Count)
            output.WriteLine($"These are the worst {rows.Count:N0}; --alerts FILE writes them all.");
    }

    /// <summary>Writes the first few leads, or nothing where there are none.</summary>
    public void WriteLeads(IReadOnlyList<Lead> leads, bool areSaved)
    {
        if (leads.Count == 0)
            return;
        string more = leads.Count > LeadsShown && !areSaved ? "; --leads FILE writes them all" : "";
        foreach (string line in
            Wrap($"{Words.Count(leads.Count, "lead")}, rare but under the alert threshold{more}", width ?? int.MaxValue))
            output.WriteLine(Paint(line, Dim));
        foreach ((int place, Lead lead) in leads.Take(LeadsShown).Index())
        {
            string text = $"{EventTime.ToDate(lead.Finding.Onset):yyyy-MM-dd HH:mm:ss}  {lead.Finding.Message}";
            output.WriteLine($"{place + 1}. {string.Join(Environment.NewLine + "   ", Wrap(text, (width ?? int.MaxValue) - 3))}");
        }
    }

    public static IEnumerable<string> Wrap(string text, int length)
    {
        while (text.Length > length && length > 0)
        {
            int space = text.LastIndexOf(' ', length);
            yield return text[..(space > 0 ? space : length)];
            text = text[(space > 0 ? space + 1 : length)..];
        }

        yield return text;
    }

    private static string ColourOf(Severity severity) =>
        severity switch { Severity.Critical => "1;35", Severity.High => "1;31", Severity.Medium => "33", _ => "36" };

    private string Paint(string text, string style) => colour ? $"\e[{style}m{text}\e[0m" : text;
}
