using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>The incidents, worst first.</summary>
internal static class IncidentSection
{
    private const int Unfolded = 10;

    public static void Write(Html html, ReportPage page)
    {
        IncidentSummary incidents = page.Snapshot.Incidents;
        int count = incidents.Worst.Count;
        html.Add($"""<section id="incidents" aria-label="Incidents">""");
        FoldedList.Write(
            html, "more", incidents.Worst, Unfolded, (incident, number) => IncidentCard.Write(html, page, incident, number));
        if (incidents.Total > count)
            html.Add($"""<p class="note">These are the worst {count} of {incidents.Total:N0}. The alerts hold them all.</p>""");
        if (page.OlderIncidents > 0)
        {
            html.Add($"""
                <p class="note">These are the open incidents and those of the last week.
                <a href="?older{page.PartitionQuery}">Show {page.OlderIncidents:N0} older</a></p>
                """);
        }

        html.Add($"</section>");
    }
}
