using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Streams;

/// <summary>Five clean hours of a synthetic office, and long flows to add to them.</summary>
internal static class LateTraffic
{
    public static readonly Flow[] Office =
        [.. new Scenario(Scenario.OfficeName) { Hosts = 6, Duration = TimeSpan.FromHours(5), Attacks = [] }.Flows().Order()];

    public static readonly long Start = Office[0].Start - (Office[0].Start % EventTime.Minute);

    private static readonly Flow[] Browsing =
        [.. Office.Where(flow => flow is { DestinationPort: 443, Protocol: IpProtocol.Tcp, ReplyPackets: > 0 })
            .DistinctBy(flow => flow.Source)];

    public static readonly Flow Upload = Browsing[0] with
    {
        Start = Start + (80 * EventTime.Minute),
        Duration = 3 * EventTime.Hour,
        Destination = Address.Parse("203.0.113.77"),
        Packets = 1_400_000,
        Bytes = 2_000_000_000,
        ReplyPackets = 10_000,
        ReplyBytes = 500_000,
    };

    public static readonly Flow Channel = Browsing[3] with
    {
        Start = Start + (100 * EventTime.Minute),
        Duration = 3 * EventTime.Hour,
        Destination = Address.Parse("192.0.2.9"),
        DestinationPort = 7001,
        Packets = 5500,
        Bytes = 1_650_000,
        ReplyPackets = 4400,
        ReplyBytes = 330_000,
    };

    public static long EndOf(Flow flow) => flow.Start + flow.Duration;

    public static IEnumerable<Flow> InEndOrder(IEnumerable<Flow> added) => Office.Concat(added).OrderBy(EndOf);
}
