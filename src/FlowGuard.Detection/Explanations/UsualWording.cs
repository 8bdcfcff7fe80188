using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>Says what is usual for a host, for the terminal and the pages alike.</summary>
internal static class UsualWording
{
    private const int MostListed = 5;

    // The hours that are called busiest have at least this share of the busiest one's connections.
    private const double BusyShare = 0.25;

    /// <summary>A line for each thing that is known, with its title.</summary>
    public static IEnumerable<(string Title, string Text)> Lines(UsualBehaviour usual, AssetNames names)
    {
        (string Title, IEnumerable<string> Items, string Between)[] lines =
        [
            ("Role", [RoleOf(usual)], ""),
            ("Name", usual.Role == HostRole.External ? usual.Domains.Values : [], ""),
            ("Network", [$"{usual.Whereabouts}"], ""),
            ("Serves", Services(usual, asServer: true), ", "),
            ("Uses", Services(usual, asServer: false), ", "),
            ("Peers", usual.Peers.Take(MostListed).Select(top => $"{Label(top.Peer, usual, names)} {Percent(top.Share)}"), ", "),
            ("Peer of", Shortened([.. usual.PeerOf.Select(names.Label)]), ", "),
            ("Rhythm", RhythmOf(usual, names), "; "),
            ("Peaks", usual.Peaks.Take(MostListed).Select(Describe), "; "),
        ];
        return lines.Select(line => (line.Title, Text: string.Join(line.Between, line.Items))).Where(line => line.Text != "");
    }

    public static string Describe(Peak peak)
    {
        string direction = peak.Behaviour.Direction.ToString().ToLowerInvariant();
        return $"{peak.Behaviour.Measure.Name}{peak.Behaviour.OnService()} ({direction}): "
            + $"{peak.Behaviour.Measure.InWords(peak.Amount)}{(peak.Interval > 0 ? $" {Words.Per(peak.Interval)}" : "")}";
    }

    // The site's own name for an address comes before the traffic's.
    private static string Label(Address peer, UsualBehaviour usual, AssetNames names) =>
        names.Of(peer) is null && usual.Domains.TryGetValue(peer, out string? name) ? $"{name} ({peer})" : names.Label(peer);

    private static string RoleOf(UsualBehaviour usual) => usual.Role switch
    {
        HostRole.External => "Outside the home networks, so only its peaks are learned"
            + (usual.PeerOf.Count == 0 && !usual.HasOnlyPeaks ? ". No home host has it among its main peers" : ""),
        _ when usual.HasOnlyPeaks => "The baseline is from an earlier release and has only peaks. A host's role, services, peers "
            + "and rhythm are learned from further traffic",
        HostRole.Unknown => "The baseline has no connection that this address made or answered",
        _ => $"{usual.Role}; makes {Rate(usual.MadePerHour)} and answers {Rate(usual.ServedPerHour)}",
    };

    private static string Rate(double perHour) => perHour == 0 ? "no connections"
        : perHour < 1 ? $"about {Words.Count(Math.Ceiling(HostSummary.HoursInDay * perHour), "connection")} a day"
        : $"about {Words.Count(double.Parse(perHour.ToString("G2")), "connection")} an hour";

    private static IEnumerable<string> Services(UsualBehaviour usual, bool asServer) => usual.Services
        .Where(each => each.AsServer == asServer).Select(each => $"{each.Service} {Percent(each.Share)}");

    private static IEnumerable<string> RhythmOf(UsualBehaviour usual, AssetNames names)
    {
        if (usual.Hours.Count > 0 && usual.Observed >= EventTime.Day)
            yield return BusyHours(usual.Hours);
        foreach (SteadyCall call in usual.SteadyCalls)
            yield return $"calls {Label(call.Peer, usual, names)} on {call.Service} every {Words.Span(call.Pause)}";
        if (usual.Hours.Count > 0 && usual.SteadyCalls.Count == 0)
            yield return "no calls at a steady interval were noted";
        if (usual.Hours.Count > 0 && usual.Observed < EventTime.Day)
            yield return "its hours are known after a day of traffic";
    }

    private static string BusyHours(IReadOnlyList<double> hours)
    {
        const int Day = HostSummary.HoursInDay;
        double least = BusyShare * hours.Max();
        List<string> spans = [];
        for (int first = 0; first < Day; first++)
        {
            int end = first;
            while (!IsBusy(first + Day - 1) && IsBusy(end))
                end++;
            if (end > first)
                spans.Add($"{first:00}:00-{end % Day:00}:00");
        }

        return spans.Count == 0 ? "active at all hours" : $"busiest at {string.Join(", ", spans)} UTC";

        bool IsBusy(int hour) => hours[hour % Day] >= least;
    }

    private static List<string> Shortened(List<string> items) =>
        items.Count > MostListed ? [.. items.Take(MostListed), $"and {items.Count - MostListed:N0} more"] : items;

    private static string Percent(double share) => share < 0.005 ? "under 1%" : $"{100 * share:0}%";
}
