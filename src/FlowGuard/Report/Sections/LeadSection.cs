using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;

namespace FlowGuard.Report.Sections;

/// <summary>Rare behaviour that stayed under the alert threshold, the rarest first.</summary>
internal static class LeadSection
{
    private const int Unfolded = 3;

    public static void Write(Html html, ReportPage page)
    {
        IReadOnlyList<Lead> leads = page.Views.Leads;
        html.Add($"""<section id="leads"><h2>Leads</h2><p class="note">""");
        if (leads.Count == 0)
            html.Add($"Nothing else was rare enough to list.</p>");
        else
            html.Add($"Rare here, but under the alert threshold. The rarest come first, and most are harmless.</p>");
        FoldedList.Write(html, "more-leads", leads, Unfolded, (lead, rank) => WriteLead(html, page, lead, rank));
        html.Add($"</section>");
    }

    private static void WriteLead(Html html, ReportPage page, Lead lead, int rank)
    {
        Finding finding = lead.Finding;
        html.Add($"""
            <details id="lead-{lead.Id}" class="lead"><summary><span class="number">{rank}</span>
            <span class="title"><b>{AnomalyClass.Of(finding.Kind).Title}</b>
            <span class="pill">{HostReport.Nearness(finding.Statistic / finding.Threshold)}</span></span>
            <span class="when">{Figures.Moment(finding.Onset)} · {Words.Span(lead.End - finding.Onset)}</span>
            <span class="message">{finding.Message}</span></summary><div class="evidence">
            """);
        IncidentCard.WriteAmounts(html, finding);
        HostSection.WriteStripsOf(html, page.Views, finding);
        IncidentCard.WriteFilters(html, finding);
        html.Add($"""<dl class="full facts">""");
        IncidentCard.WriteHosts(html, page, finding.Hosts, lead.Names);
        IncidentCard.WritePeer(html, finding);
        html.Add($"<dt>Detector<dd>{IncidentCard.Test(finding)}; {HostReport.Rarity(lead.PerDay)}</dl></div></details>");
    }
}
