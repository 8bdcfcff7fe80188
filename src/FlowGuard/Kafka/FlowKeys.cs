using System.Text;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Kafka;

/// <summary>The Kafka key of a flow: its site, else its home network, else the LAN of its private end.</summary>
internal sealed class FlowKeys(string? site, IEnumerable<string> home)
{
    private const int MostRemembered = 1 << 16;
    private readonly byte[]? _site = site is null ? null : Encoding.UTF8.GetBytes(site);
    private readonly Subnet[] _home = [.. home.Select(Subnet.Parse)];
    private readonly Dictionary<Subnet, byte[]> _texts = [];

    public byte[] Of(in Flow flow)
    {
        if (_site is not null)
            return _site;

        // A host's connections stay together, and so do the two one-way records of a connection.
        bool swap = flow.IsOneWay() && flow.Destination < flow.Source;
        Subnet network = swap ? NetworkOf(flow.Destination, flow.Source) : NetworkOf(flow.Source, flow.Destination);
        if (_texts.TryGetValue(network, out byte[]? key))
            return key;
        if (_texts.Count == MostRemembered)
            _texts.Clear();
        return _texts[network] = Encoding.UTF8.GetBytes(network.ToString());
    }

    private Subnet NetworkOf(Address first, Address second)
    {
        foreach (Address host in (ReadOnlySpan<Address>)[first, second])
        {
            foreach (Subnet subnet in _home)
            {
                if (subnet.Contains(host))
                    return subnet;
            }
        }

        Address local = HomeNetworks.Private.Contains(first) || !HomeNetworks.Private.Contains(second) ? first : second;
        return new Subnet(local, local.IsV4 ? 24 : 64);
    }
}
