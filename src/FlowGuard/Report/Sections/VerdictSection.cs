using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>What the page opens with: whether anything happened, in what traffic, and how far to trust that.</summary>
internal static class VerdictSection
{
    public static string Headline(ReportPage page) => (page.Alarm, page.Snapshot.Incidents.Total) switch
    {
        (null, > 0 and var total) => Words.Count(total, "incident"),
        ({ } alarm, > 0 and var total) => $"{alarm} · {Words.Count(total, "incident")}",
        ({ } alarm, _) => alarm,
        _ => IsLearning(page) ? "Still learning" : page.Snapshot.Columns.Length == 0 ? "No traffic" : "No incidents",
    };

    public static void Write(Html html, ReportPage page, TimeAxis axis)
    {
        Snapshot snapshot = page.Snapshot;
        IncidentSummary incidents = snapshot.Incidents;
        string tone = incidents.Worst is [var worst, ..] ? worst.Severity.ToString()
            : page.Alarm is not null || IsLearning(page) || snapshot.Columns.Length == 0 ? "waiting" : "quiet";
        html.Add($"""<section id="verdict" class="{tone}"><p class="source">{page.Source}</p>""");
        html.Add($"""<div class="headline"><h1>{Headline(page)}</h1>""");
        foreach ((Severity severity, long count) in incidents.Counts.OrderByDescending(pair => pair.Key))
            html.Add($"""<span class="pill {severity}">{count:N0} {severity.ToString().ToLowerInvariant()}</span>""");
        if (page.IsLive && incidents.Total > 0)
            html.Add($"""<span class="pill waiting">{incidents.Open:N0} open now</span>""");
        if (page.Standings.Values.Count(standing => standing.SilencedBy is not null) is > 0 and int silenced)
            html.Add($"""<span class="pill silenced">{silenced:N0} silenced</span>""");
        html.Add($"""</div><p class="lede">{Scope(page, axis)} {Outcome(page)}</p>""");
        foreach (string caveat in page.Caveats.Append(snapshot.Caveat).OfType<string>())
            html.Add($"""<p class="caveat">{caveat}</p>""");
        if (page.Partitions.Count > 0)
        {
            html.Add($"""<nav class="partitions" aria-label="Partitions">Partitions""");
            foreach (int partition in page.Partitions)
                html.Add($"""<a href="?partition={partition}">{partition}</a>""");
            html.Add($"</nav>");
        }

        html.Add($"</section>");
    }

    private static string Scope(ReportPage page, TimeAxis axis)
    {
        Column[] columns = page.Snapshot.Columns;
        if (columns.Length == 0)
            return page.IsLive ? "No traffic has been judged since the service started." : "The input holds no flows.";
        string period = $"{Figures.Period(columns[0].Start, columns[^1].End)} UTC";
        return page.IsLive
            ? $"{Words.Span(axis.Span)} of traffic, {period}."
            : $"{Words.Count(page.Count("records"), "flow")} over {Words.Span(axis.Span)}, {period}.";
    }

    private static bool IsLearning(ReportPage page) => page.IsLive && page.Snapshot.Learning < 1;

    private static string Outcome(ReportPage page) =>
        IsLearning(page)
            ? $"The baseline is {Math.Floor(100 * page.Snapshot.Learning)}% learned; the library alone judges the first hour."
        : page.Snapshot is { Incidents.Total: 0, Columns.Length: > 0 } ? "Nothing stood out enough to report."
        : "";
}
