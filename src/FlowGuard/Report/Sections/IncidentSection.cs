using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>The incidents, worst first. A long list is folded, so that the charts stay within reach.</summary>
internal static class IncidentSection
{
    private const int Unfolded = 10;

    public static void Write(Html html, IncidentSummary incidents)
    {
        int count = incidents.Worst.Count;
        html.Add($"""<section id="incidents" aria-label="Incidents">""");
        if (count > 0)
        {
            html.Add($"""<div class="panel list">""");
            int folded = count > Unfolded + 2 ? Unfolded : -1;
            for (int i = 0; i < count; i++)
            {
                if (i == folded)
                    html.Add($"""<details id="more" class="more"><summary>{count - folded} more</summary>""");
                IncidentCard.Write(html, incidents.Worst[i], i + 1);
            }

            html.AddMarkup(folded > 0 ? "</details></div>" : "</div>");
        }

        if (incidents.Total > count)
            html.Add($"""<p class="note">These are the worst {count} of {incidents.Total:N0}. The alerts hold them all.</p>""");
        html.Add($"</section>");
    }
}
