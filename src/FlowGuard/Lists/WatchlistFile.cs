using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Lists;

/// <summary>Reads a watchlist.</summary>
internal static class WatchlistFile
{
    public const int MostEntries = 2_000_000;

    // A firewall's list has these as bogons, but traffic with them is a site's own: a VPN, a modem, a broadcast.
    private static readonly AddressRange[] Reserved =
    [
        .. HomeNetworks.Private.Subnets.Concat(((string[])["0.0.0.0/8", "224.0.0.0/4", "ff00::/8"]).Select(Subnet.Parse))
            .Select(AddressRange.Of),
    ];

    /// <param name="path">The file.</param>
    /// <param name="text">Its content.</param>
    /// <param name="hasPopular">Whether the settings name popular domains.</param>
    /// <param name="warn">Is told of what was left out.</param>
    /// <exception cref="InputException">The content is no list, or is too long.</exception>
    public static Watchlist Parse(string path, ReadOnlySpan<byte> text, bool hasPopular, Action<string> warn)
    {
        HashSet<AddressRange> ranges = [], reserved = [];
        Dictionary<string, bool> domains = [];
        if (new ListParser(path, Add).Parse(text) is { } skipped)
            warn(skipped);
        if (reserved.Count > 0)
            warn($"{path}: left out {Words.Count(reserved.Count, "network")} with reserved space, such as {reserved.Min()}");
        else if (ranges.Count + domains.Count == 0)
            warn($"{path}: it has no entries");
        if (!hasPopular && domains.ContainsValue(true))
            warn($"{path}: its URLs put their whole hosts on the list; Detection:PopularDomains leaves out shared ones");
        return new Watchlist(Names.Printable(Path.GetFileName(path)), ranges, domains);

        bool Add(Indicator entry)
        {
            if (entry.Domain is null)
            {
                (Array.Exists(Reserved, entry.Addresses.Covers) ? reserved : ranges).Add(entry.Addresses);
            }
            else
            {
                ref bool isOfUrl = ref CollectionsMarshal.GetValueRefOrAddDefault(domains, entry.Domain, out bool isKnown);
                isOfUrl = entry.IsOfUrl && (isOfUrl || !isKnown);
            }

            return ranges.Count + reserved.Count + domains.Count <= MostEntries
                ? true
                : throw new InputException($"{path}: it has more than {MostEntries:N0} entries; split it");
        }
    }
}
