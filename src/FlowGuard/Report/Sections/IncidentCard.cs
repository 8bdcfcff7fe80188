using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Report.Sections;

/// <summary>One incident: a line that says what happened, which opens on the evidence.</summary>
internal static class IncidentCard
{
    private const int MostRows = 8, MostTallies = 5, MostHops = 32, MostHosts = 32;

    public static void Write(Html html, ReportPage page, IncidentEvent incident, int number)
    {
        string anchor = Html.Anchor(incident);
        Finding lead = incident.Findings[0];
        AnomalyClass kind = AnomalyClass.Of(lead.Kind);
        string lasted = incident.Phase == IncidentPhase.Close ? Words.Span(incident.LastSeen - incident.Onset) : "still open";
        IncidentStanding? standing = page.Standings.GetValueOrDefault(incident.IncidentId);
        html.Add($"""
            <details id="{anchor}" class="incident {(standing?.SilencedBy is null ? $"{incident.Severity}" : "silenced")}">
            <summary><span class="number">{number}</span>
            <span class="title"><b>{kind.Title}</b> <span class="pill">{incident.Severity}</span>
            """);
        DecisionSection.WritePills(html, standing);
        html.Add($"""
            </span><span class="when">{Figures.Moment(incident.Onset)} · {lasted}</span>
            <span class="message">{incident.Cause}</span></summary>
            <div class="evidence">
            """);
        if (lead.Path.Count > 1)
            WritePath(html, lead.Path);
        if (!lead.IsOfSettings)
            WriteAmounts(html, lead);

        // A path has no flows of its own, but the findings on its hosts do.
        Finding detailed = incident.Findings.FirstOrDefault(finding => finding.Samples.Count > 0, lead);
        WriteTallies(html, "peer", detailed.Peers);
        WriteTallies(html, "port", detailed.Services);
        HostSection.WriteStripsOf(html, page.Views, detailed);

        // Several tests often see the same thing, and differ only in what they call usual.
        List<Finding[]> sightings =
            [.. incident.Findings.GroupBy(finding => finding.Message.Split(';')[0]).Select(same => same.ToArray())];
        if (sightings.Count > 1)
            WriteOthers(html, sightings.Skip(1).Take(MostRows));
        if (detailed.Samples.Count > 0)
            WriteSamples(html, detailed.Samples.Take(MostRows));
        WriteFilters(html, lead);
        WriteFlowsCommand(html, incident);
        if (standing is not null)
            DecisionSection.WriteVerdict(html, incident, standing);
        DecisionSection.WriteRule(html, incident, standing);
        html.Add($"""<dl class="full facts">""");
        WriteHosts(html, page, incident.Hosts, incident.Annotations.Names);
        WritePeer(html, lead);
        html.Add($"<dt>Detector<dd>{Tests(sightings[0])}");
        if (kind.Attack is { } attack)
            html.Add($"<dt>ATT&amp;CK<dd>{attack.Id} {attack.Name}");
        html.Add($"<dt>Incident<dd>{incident.IncidentId}</dl></div></details>");
    }

    public static void WriteFilters(Html html, Finding finding)
    {
        if (TrafficFilter.For(finding) is { } filter)
        {
            html.Add($"""
                <div class="full"><h3>Find the packets</h3>
                <p class="filter"><span>tcpdump</span><code>{filter.Bpf}</code>
                <button aria-label="Copy the tcpdump filter">Copy</button></p>
                <p class="filter"><span>Wireshark</span><code>{filter.Wireshark}</code>
                <button aria-label="Copy the Wireshark filter">Copy</button></p></div>
                """);
        }
    }

    public static void WriteHosts(Html html, ReportPage page, IReadOnlyList<Address> hosts, IReadOnlyList<NamedHost> names)
    {
        foreach ((int place, Address host) in hosts.Take(MostHosts).Index())
        {
            html.AddMarkup(place == 0 ? "<dt>Hosts<dd>" : ", ");
            HostSection.WriteLink(html, page, host, names.FirstOrDefault(named => named.Address == host)?.Name);
        }

        if (hosts.Count > MostHosts)
            html.Add($" and {hosts.Count - MostHosts} more");
    }

    /// <summary>A name is text and never a link, since to follow it would call the suspect.</summary>
    public static void WritePeer(Html html, Finding finding)
    {
        if (finding.Domain is { } name)
            html.Add($"<dt>Name<dd>{name}");
        if (finding.SourceWhereabouts is { } from)
            html.Add($"<dt>Network<dd>{finding.Source}: {from}");
        if (finding.DestinationWhereabouts is { } to)
            html.Add($"<dt>Network<dd>{finding.Destination}: {to}");
    }

    private static string Tests(Finding[] findings) =>
        string.Join(" · ", findings.DistinctBy(each => each.Detector).Select(Test));

    public static string Test(Finding finding) => finding.Listing is { } listing
        ? $"{finding.Detector}: {listing.Entry} in {listing.List}"
        : finding.Broken is { } rule ? $"{finding.Detector}: the rule {rule.Name}"
        : $"{finding.Detector}: statistic {Figures.Short(finding.Statistic)}, threshold {Figures.Short(finding.Threshold)}";

    // A long flow may have begun before it became unusual.
    private static void WriteFlowsCommand(Html html, IncidentEvent incident)
    {
        if (incident.Hosts.Count == 0 || incident.Findings[0].Kind == AnomalyKind.FeedSilent)
            return;
        long from = incident.Findings.SelectMany(each => each.Samples).Select(flow => flow.Start).Append(incident.Onset).Min();
        string command = $"flowguard flows FILES --host {incident.Hosts[0]} --from {Figures.Date(from):s}Z "
            + $"--to {Figures.Date(incident.LastSeen + EventTime.Second):s}Z";
        html.Add($"""
            <div class="full"><h3>Get its flows back</h3><p class="filter command"><span>Command</span><code>{command}</code>
            <button aria-label="Copy the command">Copy</button></p></div>
            """);
    }

    private static void WritePath(Html html, IReadOnlyList<Address> path)
    {
        html.Add($"""<div class="full"><h3>Likeliest path</h3><ol class="path">""");
        foreach (Address host in path.TakeLast(MostHops))
            html.Add($"<li><code>{host}</code>");
        html.Add($"</ol></div>");
    }

    public static void WriteAmounts(Html html, Finding finding)
    {
        double most = Math.Max(finding.Observed, finding.Usual);

        // Small amounts are not remembered, and a conversation has no usual one, so 0 would say more than is known.
        bool hasUsual = finding.Usual > 0 || finding.IsNetworkWide;
        html.Add($"<div><h3>{(hasUsual ? "Against the usual" : "Amount")}</h3>");
        Bar(html, "observed", "Observed", Figures.Amount(finding.Observed, finding.Unit), finding.Observed / most);
        if (hasUsual)
            Bar(html, "usual", "Usual", Figures.Amount(finding.Usual, finding.Unit), finding.Usual / most);
        html.Add($"</div>");
    }

    private static void WriteTallies(Html html, string noun, IReadOnlyList<Tally> tallies)
    {
        if (tallies.Count == 0)
            return;
        double most = tallies.Max(tally => tally.Flows);
        html.Add($"<div><h3>{(tallies.Count > 1 ? $"Busiest {noun}s" : noun)}</h3>");
        foreach (Tally tally in tallies.Take(MostTallies))
            Bar(html, "tally", tally.Name, Words.Count(tally.Flows, "flow"), tally.Flows / most);
        html.Add($"</div>");
    }

    private static void Bar(Html html, string style, string name, string amount, double share) => html.Add($"""
        <p class="bar {style}"><span>{name}</span><span>{amount}</span>
        <svg><rect width="{(share > 0 ? Math.Max(1, 100 * share) : 0):0}%"/></svg></p>
        """);

    private static void WriteOthers(Html html, IEnumerable<Finding[]> sightings)
    {
        html.Add($"""<div class="full"><h3>Also seen</h3><ul class="others">""");
        foreach (Finding[] same in sightings)
            html.Add($"<li>{same[0].Message} <small>{Tests(same)}</small>");
        html.Add($"</ul></div>");
    }

    private static void WriteSamples(Html html, IEnumerable<Flow> samples)
    {
        html.Add($"""
            <div class="full"><h3>Sample flows</h3>
            <div class="scroll" tabindex="0" role="group" aria-label="Sample flows"><table class="flows samples">
            <tr><th>Start<th>Protocol<th>Source<th>Destination<th>Duration<th>Sent<th>Received
            """);
        foreach (Flow flow in samples)
        {
            string protocol = flow.Has(FlowFields.Protocol) ? IpProtocol.Name(flow.Protocol) : "–";
            string duration = !flow.Has(FlowFields.Duration) ? "–"
                : flow.Duration < EventTime.Second ? $"{flow.Duration / EventTime.Millisecond} ms" : Words.Span(flow.Duration);
            html.Add($"<tr><td>{Figures.Date(flow.Start):HH:mm:ss.fff}<td>{protocol}");
            html.Add($"<td>{End(flow, flow.Source, flow.SourcePort)}");
            html.Add($"<td>{End(flow, flow.Destination, flow.DestinationPort)}<td>{duration}");
            html.Add($"<td>{Size(flow, FlowFields.Bytes, flow.Bytes, FlowFields.Packets, flow.Packets)}");
            html.Add($"<td>{Size(flow, FlowFields.ReplyBytes, flow.ReplyBytes, FlowFields.ReplyPackets, flow.ReplyPackets)}");
        }

        html.Add($"</table></div></div>");

        static string End(Flow flow, Address host, ushort port) =>
            !flow.Has(FlowFields.Ports) || IpProtocol.IsIcmp(flow.Protocol)
                ? $"{host}"
                : host.IsV4 ? $"{host}:{port}" : $"[{host}]:{port}";
        static string Size(Flow flow, FlowFields byteField, long bytes, FlowFields packetField, long packets) =>
            (flow.Has(byteField), flow.Has(packetField)) switch
            {
                (_, true) when packets == 0 && bytes == 0 => "nothing",
                (true, true) => $"{Words.Bytes(bytes)} in {Words.Count(packets, "packet")}",
                (true, _) => Words.Bytes(bytes),
                (_, true) => Words.Count(packets, "packet"),
                _ => "–",
            };
    }
}
