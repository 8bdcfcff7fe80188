using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>The attacks that can be staged in the office.</summary>
internal sealed class OfficeAttacks(Office office)
{
    public IReadOnlyList<AttackKind> Kinds =>
    [
        new("host-scan", 2, stage => HostScan(stage, seconds: 0.2)),
        new("slow-scan", 60, stage => HostScan(stage, seconds: 10)),
        new("port-scan", 1, PortScan),
        new("flood", 3, Flood),
        new("spoofed-flood", 3, stage => SpoofedFlood(stage, Internet.Forged, Office.WebServer)),
        new("spoofed-flood-v6", 3, stage => SpoofedFlood(stage, Internet.ForgedV6, Office.WebServerV6)),
        new("spread-flood", 10, SpreadFlood),
        new("password-guessing", 10, PasswordGuessing),
        new("spam-bot", 20, SpamBot),
        new("upload", 10, Upload),
        new("dns-tunnel", 15, DnsTunnel),
        new("beacon", 120, Beacon),
        new("moving-intruder", 16, MovingIntruder),
        new("surge", 60, Surge),
        new("outage", 60, Outage),
    ];

    private static Address[] Flood(Stage stage)
    {
        Address attacker = Internet.Attacker(stage.Random);
        stage.AtRandom(100, (net, time) => net.Unanswered(time, attacker, Office.WebServer, 443));
        return [attacker, Office.WebServer];
    }

    private static Address[] SpoofedFlood(Stage stage, Func<Random, Address> forge, Address victim)
    {
        stage.AtRandom(200, (net, time) => net.Unanswered(time, forge(net.Random), victim, 443));
        return [victim];
    }

    private static Address[] PasswordGuessing(Stage stage)
    {
        Address attacker = Internet.Attacker(stage.Random);
        stage.Every(2, (net, time) =>
            net.Tcp(time, attacker, Office.WebServer, 22, net.Random.LogNormal(1400, 0.03), 2600, net.Random.LogNormal(3, 0.2)));
        return [attacker, Office.WebServer];
    }

    private static Address[] Outage(Stage stage)
    {
        double surviving = Math.Pow(0.1, stage.Strength);
        stage.Timeline.Alter(stage.Start, stage.End, (flow, random) => random.Chance(surviving) ? flow : null);
        return [];
    }

    private Address AnyDesk(Stage stage) => Office.Desk(stage.Random.Next(office.Desks));

    // Sweeps upwards from the first desks' subnet. Desks refuse, and empty addresses stay silent.
    private Address[] HostScan(Stage stage, double seconds)
    {
        Address scanner = AnyDesk(stage), first = Office.Desk(0), last = Office.Desk(office.Desks - 1);
        uint tried = 0;
        stage.Every(seconds, (net, time) =>
        {
            var target = Address.FromV4((uint)first.Low + (tried++ % (1 << 20)));
            if (target > last)
                net.Unanswered(time, scanner, target, 3389);
            else if (target != scanner)
                net.Refused(time, scanner, target, 3389);
        });
        return [scanner];
    }

    private Address[] PortScan(Stage stage)
    {
        Address scanner = AnyDesk(stage);
        int tried = 0;
        stage.Every(0.06, (net, time) => net.Refused(time, scanner, Office.FileServer, 1 + (tried++ % ushort.MaxValue)));
        return [scanner, Office.FileServer];
    }

    // One packet a minute or so for each address of a /22 or more: nothing to any one host.
    private Address[] SpreadFlood(Stage stage)
    {
        int addresses = Math.Max(1024, 2 * office.Desks);
        stage.AtRandom(addresses / 50.0, (net, time) => net.Udp(
            time, Internet.Forged(net.Random), Address.FromV4(0x0A01_0000 + (uint)net.Random.Next(addresses)),
            net.Random.Next(1024, 65536), 1200, 0, 0));
        return [];
    }

    private Address[] SpamBot(Stage stage)
    {
        Address bot = AnyDesk(stage);
        stage.AtRandom(0.5, (net, time) =>
        {
            Address server = Internet.Site(net.Random.Next(60_000));
            if (net.Random.Chance(0.4))
                net.Unanswered(time, bot, server, 25);
            else
                net.Tcp(time, bot, server, 25, net.Random.LogNormal(2500, 0.2), 500, net.Random.LogNormal(2, 0.5));
        });
        return [bot];
    }

    private Address[] Upload(Stage stage)
    {
        Address host = AnyDesk(stage), receiver = Internet.Attacker(stage.Random);
        stage.Timeline.Every(stage.Start, stage.End, 30, (net, time) =>
            net.Tcp(time, host, receiver, 443, 25e6 * stage.Strength, 4000, 29));
        return [host, receiver];
    }

    private Address[] DnsTunnel(Stage stage)
    {
        Address host = AnyDesk(stage), server = Internet.Attacker(stage.Random);
        stage.AtRandom(2, (net, time) =>
            net.Udp(time, host, server, 53, net.Random.Next(180, 250), net.Random.Next(260, 400), 0.08));
        return [host, server];
    }

    private Address[] Beacon(Stage stage)
    {
        Address host = AnyDesk(stage), controller = Internet.Attacker(stage.Random);
        stage.Every(60, (net, time) =>
            net.Tcp(
                time + net.Random.NextInt64(EventTime.Second), host, controller, 443, net.Random.LogNormal(350, 0.05), 180, 0.2));
        return [host, controller];
    }

    // On each desk it tries a few others, then logs in to a colleague that it has not been on, if there is one.
    private Address[] MovingIntruder(Stage stage)
    {
        const long Stay = 2 * EventTime.Minute;
        List<int> path = [stage.Random.Next(office.Desks)];
        while (path.Count * Stay < stage.End - stage.Start)
        {
            int[] choices = [.. Enumerable.Range(0, 8).Select(_ => office.Colleague(path[^1], stage.Random))];
            path.Add(choices.FirstOrDefault(desk => !path.Contains(desk), choices[0]));
        }

        Address Host(long time) => Office.Desk(path[(int)((time - stage.Start) / Stay)]);
        stage.Every(10, (net, time) =>
        {
            Address target = Office.Desk(net.Random.Next(office.Desks));
            if (target != Host(time))
                net.Refused(time, Host(time), target, 445);
        });
        stage.Timeline.Every(stage.Start + Stay, stage.End, (double)Stay / EventTime.Second, (net, time) =>
            net.Tcp(time, Host(time - Stay), Host(time), 445, 40_000, 3000, 4));
        return [.. path.Distinct().Select(Office.Desk)];
    }

    private Address[] Surge(Stage stage)
    {
        new OfficeTraffic(office, stage.Timeline).AddPeople(stage.Start, stage.End, intensity: 3 * stage.Strength);
        return [];
    }
}
