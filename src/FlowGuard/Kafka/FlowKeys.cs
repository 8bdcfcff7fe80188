using System.Text;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Kafka;

/// <summary>
/// The Kafka key of a flow: its site, else its home network, else the LAN of its private end. A name has that of its flows.
/// </summary>
internal sealed class FlowKeys(string? site, IEnumerable<string> home)
{
    private const int MostRemembered = 1 << 16;
    private readonly byte[]? _site = site is null ? null : Encoding.UTF8.GetBytes(site);
    private readonly Subnet[] _home = [.. home.Select(Subnet.Parse)];
    private readonly Dictionary<Subnet, byte[]> _texts = [];
    private Subnet? _lastLocal;

    public byte[] Of(in Flow flow)
    {
        if (_site is not null)
            return _site;

        Subnet network = flow.IsName ? NetworkOf(NameRecord.Of(flow)) : NetworkOf(flow);
        if (_texts.TryGetValue(network, out byte[]? key))
            return key;
        if (_texts.Count == MostRemembered)
            _texts.Clear();
        return _texts[network] = Encoding.UTF8.GetBytes(network.ToString());
    }

    // A host's connections stay together, and so do the two one-way records of a connection.
    private Subnet NetworkOf(in Flow flow)
    {
        bool swap = flow.IsOneWay() && flow.Destination < flow.Source;
        Subnet network = swap ? NetworkOf(flow.Destination, flow.Source) : NetworkOf(flow.Source, flow.Destination);
        _lastLocal = IsLocal(flow.Source) || IsLocal(flow.Destination) ? network : _lastLocal;
        return network;
    }

    // The MAC of an outside address is a router's, which the network behind that router needs to know.
    private Subnet NetworkOf(in NameRecord name) =>
        !name.HasMac ? NetworkOf(name.Client, name.Peer)
        : !IsLocal(name.Client) && _lastLocal is { } local ? local
        : NetworkOf(name.Client, name.Client);

    private bool IsLocal(Address host)
    {
        foreach (Subnet subnet in _home)
        {
            if (subnet.Contains(host))
                return true;
        }

        return HomeNetworks.Private.Contains(host);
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
