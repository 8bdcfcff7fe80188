using FlowGuard.Flows;

namespace FlowGuard.Detection.Options;

/// <summary>Looks up the value of a host.</summary>
internal sealed class AssetValues(IEnumerable<Asset> assets)
{
    private readonly List<Entry> _entries =
        [.. assets.Where(asset => asset.HasValue).Select(asset => new Entry(Subnet.Parse(asset.Network), asset.Value))];

    /// <summary>The value of the most valuable listed host among these, or 1 where none is listed.</summary>
    public double Of(params IEnumerable<Address> hosts)
    {
        double most = 0;
        foreach (Address host in _entries.Count == 0 ? [] : hosts)
            most = Math.Max(most, Listing(host)?.Value ?? 0);
        return most > 0 ? most : 1;
    }

    private Entry? Listing(Address host) =>
        _entries.Where(entry => entry.Network.Contains(host)).MaxBy(entry => entry.Network.Length);

    private sealed record Entry(Subnet Network, double Value);
}
