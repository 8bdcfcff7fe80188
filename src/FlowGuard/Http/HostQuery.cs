using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Incidents;

namespace FlowGuard.Http;

/// <summary>Finds the hosts that a person may mean. A name is never asked of DNS, since that could call the suspect.</summary>
internal static class HostQuery
{
    /// <summary>Reads an address, with or without a port or brackets.</summary>
    public static Address? AddressIn(string text) =>
        Address.TryParse(text.Trim(), out Address host) || Address.TryParse(WithoutPort(text).Trim('[', ']'), out host)
            ? (host.IsUnspecified ? null : host)
            : null;

    /// <summary>The hosts that the settings, DHCP, the incidents or the leads know by a name, the likeliest first.</summary>
    public static List<Address> Named(
        string text, IEnumerable<Asset> assets, IEnumerable<Address> leased, IEnumerable<KeptIncident> incidents,
        IEnumerable<Finding> leads)
    {
        IEnumerable<IncidentEvent> latestFirst = incidents.Reverse().Select(kept => kept.Event);
        IEnumerable<Address?> found =
        [
            .. assets.Where(asset => IsAsked(asset.Name)).Select(asset => Subnet.Parse(asset.Network))
                .Where(network => network == new Subnet(network.Network, network.Network.IsV4 ? 32 : 128))
                .Select(network => network.Network),
            .. leased,
            .. latestFirst.SelectMany(each => each.Annotations.Names).Where(each => IsAsked(each.Name))
                .Select(each => each.Address),
            .. latestFirst.SelectMany(each => each.Findings).Concat(leads).Where(each => IsAsked(each.Domain))
                .Select(each => each.Destination),
        ];
        return [.. found.OfType<Address>().Distinct()];

        bool IsAsked(string? name) => Means(text, name);
    }

    /// <summary>Whether a text is a name, in any case, with or without a port.</summary>
    public static bool Means(string text, string? name) =>
        name is not null && (name.Trim().Equals(text.Trim(), StringComparison.OrdinalIgnoreCase)
            || name.Trim().Equals(WithoutPort(text).TrimEnd('.'), StringComparison.OrdinalIgnoreCase));

    private static string WithoutPort(string text) =>
        text.Trim() is var whole && whole.LastIndexOf(':') is > 0 and int colon && ushort.TryParse(whole[(colon + 1)..], out _)
            ? whole[..colon]
            : whole;
}
