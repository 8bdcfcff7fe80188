using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Report.Recording;

/// <summary>The leads, and a report on each host that they and the incidents name.</summary>
/// <param name="Leads">Best first.</param>
/// <param name="Hosts">The incidents' prime suspects first, from the worst.</param>
/// <param name="Named">How many hosts are named, with a report or without.</param>
internal sealed record HostViews(IReadOnlyList<Lead> Leads, IReadOnlyList<HostReport> Hosts, int Named)
{
    // A host takes up to about 40 kB of a page, and a brief one a quarter of that.
    public const int MostHosts = 40, MostActivities = 10, BriefActivities = 2;

    public static HostViews None { get; } = new([], [], 0);

    /// <summary>The initiator and the target, without the hosts that a scan merely tried.</summary>
    public static IEnumerable<Address> Parties(Finding finding) =>
        finding.Hosts.Where((host, place) => place == 0 || host == finding.Destination || finding.Path.Contains(host));

    /// <summary>For the engine's thread. A saved page cannot look a host up, so it has a view of every lead's.</summary>
    public static HostViews Read(Engine engine, IReadOnlyList<IncidentEvent> incidents, bool isSaved)
    {
        IReadOnlyList<Lead> leads = engine.Leads;
        List<Address> named =
        [
            .. incidents.SelectMany(incident => incident.Hosts.Take(1))
                .Concat(incidents.SelectMany(incident => Parties(incident.Findings[0])))
                .Concat(leads.SelectMany(lead => lead.Finding.Hosts.Take(1))).Distinct(),
        ];
        List<Address> shown = [.. named.Where(engine.Judges).Take(MostHosts)];
        IEnumerable<Address> brief = isSaved ? leads.SelectMany(lead => lead.Finding.Hosts.Take(1)).Except(shown) : [];
        List<HostReport> reports =
        [
            .. shown.Select(host => ReportOn(host, engine, incidents, MostActivities)),
            .. brief.Select(host => ReportOn(host, engine, incidents, BriefActivities)),
        ];
        return new(leads, reports, named.Count);
    }

    /// <summary>For the engine's thread.</summary>
    public static HostReport ReportOn(Address host, Engine engine, IEnumerable<IncidentEvent> incidents, int most) =>
        new(engine.Hosts.Explain(host, most), engine.Hosts.NamesFor(host),
            [.. incidents.Where(incident => incident.Hosts.Contains(host))])
        {
            HasTraffic = true,
            IsLearning = engine.IsLearning,
        };

    public HostReport? Find(Address host) => Hosts.FirstOrDefault(report => report.Explanation.Host == host);
}
