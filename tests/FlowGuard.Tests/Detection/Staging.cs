using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Detection;

/// <summary>Office traffic, and ways to add to it or degrade it.</summary>
internal static class Staging
{
    public static long Start { get; } = EventTime.From(new Scenario(Scenario.OfficeName).Start);

    public static Address Stranger { get; } = Address.Parse("203.0.113.77");

    public static long At(double minutes) => Start + (long)(minutes * EventTime.Minute);

    public static Attack Attack(string name, double minute, double strength = 1, double? minutes = null) =>
        new(name, TimeSpan.FromMinutes(minute), strength, minutes is { } length ? TimeSpan.FromMinutes(length) : null);

    public static Scenario OfficeOf(double hours, params Attack[] attacks) =>
        new(Scenario.OfficeName) { Duration = TimeSpan.FromHours(hours), Attacks = attacks };

    /// <summary>Connections made at even intervals; the action gets the time and a running number.</summary>
    public static List<Flow> Repeat(double fromMinute, double minutes, double perMinute, Action<Connections, long, int> connect)
    {
        List<Flow> flows = [];
        var connections = new Connections(new Random(1), flows);
        for (int i = 0; i < minutes * perMinute; i++)
            connect(connections, At(fromMinute + (i / perMinute)), i);
        return flows;
    }

    /// <summary>Desks that start to scan tcp/445 half a minute apart, from minute 70.</summary>
    public static IEnumerable<Flow> Worm(int hosts) => Enumerable.Range(0, hosts).SelectMany(host => Repeat(
        70 + (host / 2.0), 10, 60,
        (net, time, i) => net.Unanswered(time, Office.Desk(host), Host(Address.Parse("10.9.0.0"), (host * 600) + i), 445)));

    public static IEnumerable<Flow> With(this Scenario scenario, params IEnumerable<Flow>[] extras) =>
        scenario.Flows().Concat(extras.SelectMany(flows => flows)).OrderBy(flow => flow.Start);

    public static Action<DetectionOptions> Without(params string[] detectors) =>
        options => Array.ForEach(detectors, options.Disabled.Add);

    public static Address Host(Address first, int offset) => first with { Low = first.Low + (ulong)offset };

    /// <summary>Each direction as its own record, as NetFlow has it.</summary>
    public static IEnumerable<Flow> OneWay(this IEnumerable<Flow> flows) => flows.SelectMany(Halves).OrderBy(flow => flow.Start);

    /// <summary>As an exporter with an active timeout of a minute reports them.</summary>
    public static IEnumerable<Flow> CutIntoMinutes(this IEnumerable<Flow> flows) => flows.SelectMany(flow =>
    {
        int minutes = (int)((flow.Duration - 1) / EventTime.Minute) + 1;
        long Share(long total, int minute) => (total * (minute + 1) / minutes) - (total * minute / minutes);
        return Enumerable.Range(0, minutes).Select(minute => flow with
        {
            Start = flow.Start + (minute * EventTime.Minute),
            Duration = Math.Min(EventTime.Minute, flow.Duration - (minute * EventTime.Minute)),
            Packets = Share(flow.Packets, minute),
            Bytes = Share(flow.Bytes, minute),
            ReplyPackets = Share(flow.ReplyPackets, minute),
            ReplyBytes = Share(flow.ReplyBytes, minute),
            TcpFlags = minute == 0 ? flow.TcpFlags : flow.TcpFlags & ~TcpBits.Syn,
            ReplyTcpFlags = minute == 0 ? flow.ReplyTcpFlags : flow.ReplyTcpFlags & ~TcpBits.Syn,
        });
    }).OrderBy(flow => flow.Start);

    public static IEnumerable<Flow> WithoutCounters(this IEnumerable<Flow> flows) => flows.Select(flow => new Flow
    {
        Start = flow.Start,
        Source = flow.Source,
        Destination = flow.Destination,
        Protocol = flow.Protocol,
        SourcePort = flow.SourcePort,
        DestinationPort = flow.DestinationPort,
        Known = flow.Known & (FlowFields.Protocol | FlowFields.Ports),
    });

    /// <summary>One-way records of the packets that a sampler would have picked.</summary>
    public static IEnumerable<Flow> Sampled(this IEnumerable<Flow> flows, uint rate)
    {
        var random = new Random(1);
        foreach (Flow flow in flows.OneWay())
        {
            long picked = (long)(((double)flow.Packets / rate) + random.NextDouble());
            TcpBits flags = flow.Packets > 3 ? flow.TcpFlags & (TcpBits.Ack | TcpBits.Psh) : flow.TcpFlags;
            if (picked > 0)
                yield return flow with
                {
                    Packets = picked,
                    Bytes = flow.Bytes / flow.Packets * picked,
                    SamplingRate = rate,
                    TcpFlags = flags,
                };
        }
    }

    private static IEnumerable<Flow> Halves(Flow flow)
    {
        Flow request = flow with
        {
            ReplyPackets = 0,
            ReplyBytes = 0,
            ReplyTcpFlags = TcpBits.None,
            Known = flow.Known & ~(FlowFields.ReplyPackets | FlowFields.ReplyBytes | FlowFields.ReplyTcpFlags),
        };
        yield return request;
        if (flow.ReplyPackets == 0)
            yield break;
        bool icmp = IpProtocol.IsIcmp(flow.Protocol);
        yield return request with
        {
            Start = flow.Start + (20 * EventTime.Millisecond),
            Source = flow.Destination,
            Destination = flow.Source,
            SourcePort = icmp ? default : flow.DestinationPort,
            DestinationPort = icmp ? default : flow.SourcePort,
            Packets = flow.ReplyPackets,
            Bytes = flow.ReplyBytes,
            TcpFlags = flow.ReplyTcpFlags,
        };
    }
}
