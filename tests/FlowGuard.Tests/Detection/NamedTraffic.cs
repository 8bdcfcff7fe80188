using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Detection;

/// <summary>The name records that a sensor would give beside some flows.</summary>
internal static class NamedTraffic
{
    /// <summary>Each outbound TCP connection with a lookup and a TLS hello, under a site's name that its address decides.</summary>
    public static IEnumerable<Flow> Named(this IEnumerable<Flow> flows) => flows.SelectMany(flow =>
        IsOutboundTcp(flow) ? flow.LookedUp($"static.site-{(uint)flow.Destination.Low}.com") : [flow]);

    public static bool IsOutboundTcp(this Flow flow) =>
        flow.Protocol == IpProtocol.Tcp && flow.Source.ToString().StartsWith("10.", StringComparison.Ordinal)
        && !flow.Destination.ToString().StartsWith("10.", StringComparison.Ordinal);

    public static Flow[] LookedUp(this Flow flow, string name) =>
    [
        Lookup(flow.Start, flow.Source, Office.NameServer, name, LookupResult.Found),
        flow.Record(NameSource.Answer, name),
        .. flow.Claiming(name),
    ];

    public static Flow[] Claiming(this Flow flow, string name, NameSource source = NameSource.Tls) =>
        [flow.Record(source, name), flow];

    public static Flow Lookup(long time, Address client, Address resolver, string name, LookupResult result) => new NameRecord
    {
        Time = time,
        Source = NameSource.Lookup,
        Client = client,
        Peer = resolver,
        Protocol = IpProtocol.Udp,
        PeerPort = 53,
        Name = DomainName.Of(name),
        Result = result,
    }.ToFlow();

    public static Flow Lease(long time, Address address, ulong mac, string name = "") =>
        new NameRecord { Time = time, Source = NameSource.Lease, Client = address, Mac = mac, Name = DomainName.Of(name) }.ToFlow();

    public static Flow Mac(this Flow flow, ulong mac) =>
        new NameRecord { Time = flow.Start, Source = NameSource.Mac, Client = flow.Source, Mac = mac }.ToFlow();

    private static Flow Record(this Flow flow, NameSource source, string name) => new NameRecord
    {
        Time = flow.Start,
        Source = source,
        Client = flow.Source,
        Peer = flow.Destination,
        Protocol = flow.Protocol,
        ClientPort = flow.SourcePort,
        PeerPort = flow.DestinationPort,
        Name = DomainName.Of(name),
    }.ToFlow();
}
