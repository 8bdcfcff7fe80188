using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>Synthetic traffic for the speed benchmark, in start order.</summary>
internal static class Workloads
{
    private static readonly long Start = EventTime.From(new Scenario(Scenario.OfficeName).Start);
    private static readonly int[] Ports = [443, 443, 443, 80, 22, 993];

    /// <summary>A hundred conversations a second between 4,000 clients and 100,000 servers, with heavy-tailed lengths.</summary>
    public static IEnumerable<Flow> Uplink(int conversations) => Generate(conversations, Converse);

    /// <summary>The same, where each is a lookup and a TCP connection with a TLS hello.</summary>
    public static IEnumerable<SimulatedFlow> NamedUplink(int conversations) => Generate(conversations, hasNames: true, Converse);

    /// <summary>A thousand hosts look up a thousand new domains a second, and connect to one in ten.</summary>
    public static IEnumerable<Flow> DistinctNames(int names) => Generate(names / 10, (net, i) => net.Tcp(
        Start + (i * 10 * EventTime.Millisecond), Office.Desk(net.Random.Next(1000)), Internet.Site(net.Random.Zipf(60_000)), 443,
        900, net.Random.LogNormal(6000, 1), 1)).SelectMany((flow, i) => Enumerable.Range(0, 10).Select(k => new NameRecord
        {
            Time = flow.Start,
            Source = NameSource.Answer,
            Client = flow.Source,
            Peer = k == 0 ? flow.Destination : Address.FromV4(0x2000_0000 + (uint)((10 * i) + k)),
            Name = DomainName.Of($"www.site-{i}-{k}.example"),
        }.ToFlow()).Append(flow));

    /// <summary>An office's first hour and ten minutes, the last ten under a flood in which every source is different.</summary>
    public static IEnumerable<Flow> SpoofedFlood(int sources)
    {
        IEnumerable<Flow> flood = Generate(sources, (net, i) => net.Unanswered(
            Start + EventTime.Hour + (i * 10 * EventTime.Minute / sources),
            Address.FromV4(0x2000_0000 + ((uint)i * 40_503 % (1 << 28))), Office.WebServer, 443));
        return new Scenario(Scenario.OfficeName) { Duration = TimeSpan.FromMinutes(70) }.Flows().Concat(flood);
    }

    /// <summary>
    /// Ten connections a second from 100,000 hosts to the Internet and to each other. One in two hundred begins a burst that is
    /// large enough to earn its host a profile.
    /// </summary>
    public static IEnumerable<Flow> ManyHosts(int days) => Generate(days * 864_000, (net, i) =>
    {
        Random random = net.Random;
        int desk = random.Next(100_000);
        long time = Start + (i * 100 * EventTime.Millisecond);
        if (random.Chance(0.3))
            net.Tcp(time, Office.Desk(desk), Office.Desk((desk + 1 + random.Next(5)) % 100_000), 445, 1500,
                random.LogNormal(6000, 1), 1);
        else
            net.Tcp(time, Office.Desk(desk), Internet.Site(random.Zipf(60_000)), 443, 900, random.LogNormal(6000, 1), 1);
        for (int left = random.Chance(0.005) ? 24 : 0; left > 0; left--)
            net.Tcp(time, Office.Desk(desk), Internet.Site(random.Next(60_000)), 443, 900, 6000, 1);
    });

    private static void Converse(Connections net, long i)
    {
        Random random = net.Random;
        Address client = Address.FromV4(0x0A00_0001 + (uint)(4000 * Math.Pow(random.NextDouble(), 2)));
        uint rank = (uint)(100_000 * Math.Pow(random.NextDouble(), 3));
        Address server = Address.FromV4(0xC612_0001 + rank);
        double received = 6700 * random.Pareto(shape: 1.5, most: 1000), seconds = Math.Min(25, random.LogNormal(1, 1.2));
        long time = Start + (i * 10 * EventTime.Millisecond);
        if (net.HasNames)
        {
            string name = $"www.site-{rank}.example";
            net.Exchange(time, client, Office.NameServer, 53, Payloads.AddressLookup(net.NewLookupId(), name, server), 0.001);
            net.Tcp(time + (5 * EventTime.Millisecond), client, server, 443, 900, received, seconds, name);
        }
        else if (random.Chance(0.8))
        {
            net.Tcp(time, client, server, random.Pick(Ports), 900, received, seconds);
        }
        else
        {
            net.Udp(time, client, server, 443, 1200, received, seconds);
        }
    }

    private static IEnumerable<Flow> Generate(long count, Action<Connections, long> connect) =>
        Generate(count, hasNames: false, connect).Select(simulated => simulated.Flow);

    private static IEnumerable<SimulatedFlow> Generate(long count, bool hasNames, Action<Connections, long> connect)
    {
        List<SimulatedFlow> made = [];
        var connections = new Connections(new Random(1), made.Add, hasNames);
        for (long i = 0; i < count; i++)
        {
            made.Clear();
            connect(connections, i);
            foreach (SimulatedFlow flow in made)
                yield return flow;
        }
    }
}
