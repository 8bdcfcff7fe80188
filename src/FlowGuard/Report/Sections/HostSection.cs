using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>The hosts that are named: for each, what is usual for it, and its conversations as strips of symbols.</summary>
internal static class HostSection
{
    private const int Unfolded = 8, MostIncidents = 10;

    /// <summary>A link to a host's view where the page has one or can get one, and else its address as text.</summary>
    public static void WriteLink(Html html, ReportPage page, Address host, string? name)
    {
        string label = name is null ? $"{host}" : $"{host} ({name})";
        if (page.Views.Find(host) is not null)
            html.Add($"""<a href="#host-{host}">{label}</a>""");
        else if (page.IsLive)
            html.Add($"""<a href="?host={host}{page.PartitionQuery}#lookup">{label}</a>""");
        else
            html.Add($"{label}");
    }

    /// <summary>The host that was looked up, open.</summary>
    public static void WriteLookup(Html html, HostLookup lookup)
    {
        html.Add($"""<section id="lookup" aria-label="The host that was looked up">""");
        if (lookup.Remark != "")
            html.Add($"""<p class="caveat">{lookup.Remark}</p>""");
        if (lookup.Report is { } report)
        {
            html.Add($"""<div class="panel list">""");
            WriteHost(html, report, "looked-up", isOpen: true);
            html.Add($"</div>");
        }
        else if (lookup.Incidents is { } incidents)
        {
            html.Add($"""<div class="panel">""");
            WriteIncidents(html, incidents);
            html.Add($"</div>");
        }

        html.Add($"</section>");
    }

    public static void Write(Html html, HostViews views)
    {
        html.Add($"""<section id="hosts"><h2>Hosts</h2>""");
        if (views.Hosts.Count == 0)
        {
            string why = views.Named == 0 ? "No incident or lead names a host" : "Shards judge the hosts; follow a host's link";
            html.Add($"""<p class="note">{why}.</p></section>""");
            return;
        }

        html.Add($"""
            <p class="note">Each named host's least usual conversation. A bar is a connection, and a taller one is larger.
            A beacon is an even comb.</p>
            """);
        Strips.WriteLegend(html);
        FoldedList.Write(html, "more-hosts", views.Hosts, Unfolded,
            (report, _) => WriteHost(html, report, $"host-{report.Explanation.Host}", isOpen: false));
        if (views.Named > views.Hosts.Count)
        {
            html.Add($"""
                <p class="note">These are {views.Hosts.Count} of {views.Named:N0}.
                <code>flowguard explain ADDRESS</code> tells the same of any host.</p>
                """);
        }

        html.Add($"</section>");
    }

    /// <summary>The strips of the conversation behind a finding, where its host has a view.</summary>
    public static void WriteStripsOf(Html html, HostViews views, Finding finding)
    {
        if (finding.Hosts.Count == 0 || views.Find(finding.Hosts[0])?.Explanation is not { } host)
            return;
        Activity? activity = host.Activities.FirstOrDefault(each => each is { Traffic: not null, Anomaly.Finding: var seen }
            && (seen.Source, seen.Destination, seen.Port) == (finding.Source, finding.Destination, finding.Port)
            && each.End >= finding.Onset);
        if (activity is null)
            return;
        html.Add($"""<div class="full"><h3>Its connections</h3>""");
        WriteStrips(html, host, activity, withTimes: true);
        Strips.WriteLegend(html);
        html.Add($"</div>");
    }

    private static void WriteHost(Html html, HostReport report, string anchor, bool isOpen)
    {
        HostExplanation host = report.Explanation;
        html.Add($"""
            <details id="{anchor}" class="host" {(isOpen ? "open" : "")}><summary><span class="title"><b>{host.Host}</b>
            {report.Names.Of(host.Host)} <small>{host.Usual.Role.ToString().ToLowerInvariant()}</small></span>
            """);
        if (host.Activities is [var first, ..])
        {
            WriteOutcome(html, first);
            Strips.WriteTimeline(html, first, first.Start, first.End, host.LearnedUntil);
            html.Add(
                $"""<small class="when">{Words.Span(first.End - first.Start)} from {Figures.Date(first.Start):HH:mm}</small>""");
        }

        html.Add($"""</summary><div class="profile"><h3>What is usual</h3><dl class="facts">""");
        foreach ((string title, string text) in UsualWording.Lines(host.Usual, report.Names))
            html.Add($"<dt>{title}<dd>{text}");
        html.Add($"</dl><h3>What it did, the least usual first</h3>");
        if (isOpen)
            Strips.WriteLegend(html);
        WriteActivities(html, report);
        if (isOpen || report.Incidents.Count > 0)
            WriteIncidents(html, report.Incidents);
        html.Add($"</div></details>");
    }

    private static void WriteIncidents(Html html, IReadOnlyList<IncidentEvent> incidents)
    {
        html.Add($"""<h3>Incidents that name it</h3><ul class="others">""");
        foreach (IncidentEvent incident in incidents.Take(MostIncidents))
            html.Add($"""<li><a href="#{Html.Anchor(incident)}">{incident.Cause}</a>""");
        if (incidents.Count == 0)
            html.Add($"<li>It is in no incident.");
        else if (incidents.Count > MostIncidents)
            html.Add($"<li>And {incidents.Count - MostIncidents:N0} more.");
        html.Add($"</ul>");
    }

    private static void WriteActivities(Html html, HostReport report)
    {
        HostExplanation host = report.Explanation;
        if (host.Activities.Count == 0 && report.RecordedSince > 0)
        {
            html.Add($"""
                <p class="note">Not seen since {Figures.Moment(report.RecordedSince)}, which is as far back as connections
                are remembered. Those that a rule silences are not.</p>
                """);
        }
        else if (host.Activities.Count == 0)
        {
            html.Add($"""<p class="note">No connection of this host has been recorded.</p>""");
        }

        foreach ((int place, Activity activity) in host.Activities.Index())
        {
            html.Add($"""<div class="activity"><p>""");
            WriteOutcome(html, activity);
            html.Add($" {activity.Message}</p>");
            WriteStrips(html, host, activity, withTimes: place == 0 || place == host.Activities.Count - 1);
            if (activity.Anomaly is not null)
                html.Add($"<small>{HostReport.Evidence(activity)}</small>");
            html.Add($"</div>");
        }

        if (host.Omitted > 0)
            html.Add($"""<p class="note">And {host.Omitted:N0} more.</p>""");
    }

    private static void WriteStrips(Html html, HostExplanation host, Activity activity, bool withTimes)
    {
        if (activity.Traffic is null)
            return;
        html.Add($"""<div class="strips"><span>""");
        Strips.WriteTimeline(html, activity, host.Start, host.End, host.LearnedUntil);
        if (withTimes)
        {
            string format = host.Start / EventTime.Day == host.End / EventTime.Day ? "HH:mm:ss" : "d MMM HH:mm";
            html.Add($"""<small class="ends"><span>{Figures.Date(host.Start).ToString(format)}</span>""");
            html.Add($"<span>{Figures.Date(host.End).ToString(format)}</span></small>");
        }

        html.Add($"</span>");
        Strips.WriteComparison(html, activity);
        html.Add($"</div>");
    }

    private static void WriteOutcome(Html html, Activity activity) =>
        html.Add($"""<span class="pill {activity.Verdict}">{HostReport.Outcome(activity)}</span>""");
}
