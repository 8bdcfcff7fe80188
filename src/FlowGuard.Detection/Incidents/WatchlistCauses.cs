using FlowGuard.Detection.Options;

namespace FlowGuard.Detection.Incidents;

/// <summary>
/// Which findings share an incident with a watchlist's hit. A host has one for all that it called, and another for all that
/// called it, so that the daily visitors of a public server cannot hide a call of its own.
/// </summary>
internal static class WatchlistCauses
{
    // An entry that this many hosts have hit is a campaign or a mistake in the list, and further hosts need no alert each.
    private const int ManyHosts = 10;

    /// <summary>The incident that a hit belongs to.</summary>
    public static Incident? Find(List<Incident> open, Finding hit)
    {
        List<Incident> alike = open.FindAll(incident => incident.IsOfWatchlist && incident.Lead.IsInboundHit == hit.IsInboundHit);
        if (hit.IsInboundHit)
            return alike.Find(incident => incident.Lead.Destination == hit.Destination);
        return alike.Find(incident => incident.HasSource(hit.Hosts[0]))
            ?? (alike.FindAll(incident => incident.HasFinding(old => old.Listing == hit.Listing)) is { Count: >= ManyHosts } many
                ? many[^1]
                : null);
    }

    /// <summary>Whether another detector's finding is of the traffic that an incident's hits are of.</summary>
    public static bool IsSameTraffic(Incident incident, Finding finding) => !finding.IsNetworkWide && !incident.Lead.IsInboundHit
        && incident.HasFinding(hit => hit.Listing is { } listing && hit.Source == finding.Source
            && ((hit.Destination is not null && hit.Destination == finding.Destination)
                || (listing.IsDomain && Domains.IsWithin(finding.Domain, listing.Entry))));
}
