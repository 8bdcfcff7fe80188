using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Detection.Incidents;

/// <summary>Looks up the names that the settings, or else DHCP, give to hosts, and puts them beside addresses.</summary>
internal sealed class AssetNames
{
    // The settings' networks, the longest first. A host's own name comes after a setting for that one address.
    private readonly List<(Subnet Network, string Name)> _names;

    public AssetNames(IEnumerable<Asset> assets)
        : this(assets.Where(asset => asset.HasName)
            .Select(asset => (Subnet.Parse(asset.Network), Names.Printable(asset.Name!.Trim()))))
    {
    }

    private AssetNames(IEnumerable<(Subnet Network, string Name)> names) =>
        _names = [.. names.OrderByDescending(entry => entry.Network.Length)];

    public static AssetNames None { get; } = new(Array.Empty<Asset>());

    /// <summary>These, and the names that some hosts have given themselves.</summary>
    public AssetNames With(IReadOnlyCollection<NamedHost> hosts) => hosts.Count == 0 ? this
        : new(_names.Concat(hosts.Select(host => (new Subnet(host.Address, host.Address.IsV4 ? 32 : 128), host.Name))));

    public string? Of(Address host) => _names.Find(entry => entry.Network.Contains(host)).Name;

    /// <summary>Such as "10.0.0.20 (file server)", or the address alone.</summary>
    public string Label(Address host) => Of(host) is { } name ? $"{host} ({name})" : host.ToString();

    /// <summary>A message with a name after the first mention of each address that has one.</summary>
    public string Label(string message)
    {
        HashSet<Address> named = [];
        return _names.Count == 0 ? message : AddressWords.Replace(message, host => named.Add(host) ? Label(host) : host.ToString());
    }

    public Finding Label(Finding finding) => _names.Count == 0 ? finding : finding with { Message = Label(finding.Message) };

    /// <summary>Those of the hosts that have a name, in their order.</summary>
    public List<NamedHost> Among(IEnumerable<Address> hosts) =>
        [.. from host in hosts.Distinct() let name = Of(host) where name is not null select new NamedHost(host, name)];
}
