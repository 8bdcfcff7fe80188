using System.Text.RegularExpressions;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Detection.Incidents;

/// <summary>Looks up the names that the settings give to hosts, and puts them beside addresses.</summary>
internal sealed partial class AssetNames(IEnumerable<Asset> assets)
{
    private readonly List<(Subnet Network, string Name)> _longestFirst =
    [
        .. assets.Where(asset => asset.HasName)
            .Select(asset => (Network: Subnet.Parse(asset.Network), Name: Names.Printable(asset.Name!.Trim())))
            .OrderByDescending(entry => entry.Network.Length),
    ];

    public static AssetNames None { get; } = new([]);

    public string? Of(Address host) => _longestFirst.Find(entry => entry.Network.Contains(host)).Name;

    /// <summary>Such as "10.0.0.20 (file server)", or the address alone.</summary>
    public string Label(Address host) => Of(host) is { } name ? $"{host} ({name})" : host.ToString();

    /// <summary>A message with a name after the first mention of each address that has one.</summary>
    public string Label(string message)
    {
        HashSet<Address> named = [];
        return _longestFirst.Count == 0 ? message : AddressLike().Replace(message, word =>
            Address.TryParse(word.Value, out Address host) && named.Add(host) ? Label(host) : word.Value);
    }

    public Finding Label(Finding finding) =>
        _longestFirst.Count == 0 ? finding : finding with { Message = Label(finding.Message) };

    /// <summary>Those of the hosts that have a name, in their order.</summary>
    public List<NamedHost> Among(IEnumerable<Address> hosts) =>
        [.. from host in hosts.Distinct() let name = Of(host) where name is not null select new NamedHost(host, name)];

    // A whole word of an address's characters that is no network, without the full stop or colon after it.
    [GeneratedRegex(@"(?<![\w.:])(?>[\da-f.:]*(?:[\da-f]|::))(?![\w/])")]
    private static partial Regex AddressLike();
}

internal sealed record NamedHost(Address Address, string Name);
