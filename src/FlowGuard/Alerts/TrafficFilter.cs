using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>A filter for the packets behind a finding, both directions, for tcpdump and for Wireshark's display.</summary>
internal sealed record TrafficFilter(string Bpf, string Wireshark)
{
    private const int MostHosts = 8;

    // A few samples show only roughly how far traffic is spread, so their prefix is widened to one of these.
    private static readonly (int V4, int V6)[] PrefixLengths = [(32, 128), (24, 64), (16, 48)];

    /// <summary>The filter, or null where the finding points at nothing narrower than all traffic.</summary>
    public static TrafficFilter? For(Finding finding)
    {
        List<TrafficFilter> terms = [];
        if (finding.Path.Count > 1)
        {
            terms.Add(AnyOf(finding.Path));
        }
        else
        {
            terms.AddRange(new[] { finding.Source, finding.Destination }.OfType<Address>().Select(Host));
            if (terms.Count == 0 && finding.Hosts.Count > 0)
                terms.Add(AnyOf(finding.Hosts));
            if (terms.Count == 0 && SharedNetwork(finding.Samples) is { } network)
                terms.Add(new($"net {network}", $"{(network.Network.IsV4 ? "ip" : "ipv6")}.addr == {network}"));
        }

        if (finding.Protocol is { } protocol)
            terms.Add(Service(protocol, finding.Port ?? 0));
        return terms.Count == 0 ? null : Join(terms, "and", "&&");
    }

    // The narrowest prefix that holds all the targets, or all the initiators.
    private static Subnet? SharedNetwork(IReadOnlyList<Flow> samples)
    {
        if (samples.Count == 0)
            return null;
        Address[][] sides = [[.. samples.Select(flow => flow.Destination)], [.. samples.Select(flow => flow.Source)]];
        return (from length in PrefixLengths
                from side in sides
                let network = new Subnet(side[0], side[0].IsV4 ? length.V4 : length.V6)
                where side.All(network.Contains)
                select (Subnet?)network).FirstOrDefault();
    }

    private static TrafficFilter Host(Address host) => new($"host {host}", $"{(host.IsV4 ? "ip" : "ipv6")}.addr == {host}");

    private static TrafficFilter AnyOf(IEnumerable<Address> hosts)
    {
        List<TrafficFilter> terms = [.. hosts.Distinct().Take(MostHosts).Select(Host)];
        TrafficFilter any = Join(terms, "or", "||");
        return terms.Count == 1 ? any : new($"({any.Bpf})", $"({any.Wireshark})");
    }

    private static TrafficFilter Service(byte protocol, ushort port) => protocol switch
    {
        IpProtocol.Tcp or IpProtocol.Udp or IpProtocol.Sctp when IpProtocol.Name(protocol) is var name =>
            port == 0 ? new(name, name) : new($"{name} port {port}", $"{name}.port == {port}"),
        IpProtocol.Icmp => new("icmp", "icmp"),
        IpProtocol.IcmpV6 => new("icmp6", "icmpv6"),
        _ => new($"proto {protocol}", $"(ip.proto == {protocol} || ipv6.nxt == {protocol})"),
    };

    private static TrafficFilter Join(List<TrafficFilter> terms, string bpf, string wireshark) => new(
        string.Join($" {bpf} ", terms.Select(term => term.Bpf)),
        string.Join($" {wireshark} ", terms.Select(term => term.Wireshark)));
}
