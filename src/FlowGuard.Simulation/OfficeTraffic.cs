using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>What the office does on a clean day.</summary>
internal sealed class OfficeTraffic(Office office, Timeline timeline)
{
    private const double SecondsBetweenTasks = 90;
    private const int Sites = 5000, MailDomains = 200;
    private static readonly int[] ScannedPorts =
        [23, 22, 445, 3389, 8080, 1433, 5900, 21, 3306, 8443, 25, 6379, 5060, 81, 2323, 9200];

    public void AddAll()
    {
        AddPeople(timeline.Start, timeline.End, intensity: 1);
        timeline.AtRandom(0.02, ScanFromOutside);
        AddSteadyCalls();
        timeline.Every(timeline.Start, timeline.End, 60, (net, time) =>
        {
            foreach (Address server in Office.Servers)
                net.Ping(time += 20 * EventTime.Millisecond, Office.Monitor, server);
        });
        long twoAtNight =
            timeline.Start + ((EventTime.Day + (2 * EventTime.Hour) - (timeline.Start % EventTime.Day)) % EventTime.Day);
        timeline.Every(twoAtNight, timeline.End, 24 * 3600, BackUp);
        if (timeline.HasNames)
            AddLeases();
    }

    /// <summary>Adds what a capture on the first desk shows while somebody browses there.</summary>
    public void AddWorkstation()
    {
        const double SecondsBetweenPages = 30;
        Address desk = Office.Desk(0);
        timeline.AtRandom(1 / SecondsBetweenPages, (net, time) => Browse(net, time, desk, null));
        AddSteadyCalls();
        AddLeases();
        timeline.Alter(timeline.Start, timeline.End, (flow, _) => flow.Source == desk ? flow : null);
    }

    /// <summary>
    /// Adds all that follows people's hours: desks, guests behind the NAT gateway, mail and the web site's visitors.
    /// </summary>
    public void AddPeople(long from, long to, double intensity)
    {
        double tasks = intensity * office.Desks / SecondsBetweenTasks;
        timeline.AtRandom(from, to, tasks, Work);
        AddBustle(0.15, (net, time) => Browse(net, time, Office.Gateway, null));
        AddBustle(0.12, Visit);
        AddBustle(0.03, (net, time) => Mail(net, time, Internet.Site(net.Random.Zipf(MailDomains)), Office.MailServer, 25));

        void AddBustle(double share, Activity activity) => timeline.AtRandom(from, to, share * tasks, (net, time) =>
        {
            if (net.Random.Chance(Office.Bustle(time)))
                activity(net, time);
        });
    }

    private static long Pause(Random random, double medianSeconds) =>
        (long)(Math.Min(30, random.LogNormal(medianSeconds, 1.3)) * EventTime.Second);

    private static double Seconds(Random random, double bytes) => random.LogNormal(0.5, 1.4) + (bytes / 2e6);

    // A page pulls in a heavy-tailed number of objects, from its own site and from others.
    private static void Browse(Connections net, long time, Address client, Address? clientV6)
    {
        Random random = net.Random;
        int site = 0;
        for (int objects = (int)(2 * random.Pareto(shape: 1.4, most: 30)), i = 0; i < objects; i++, time += Pause(random, 0.2))
        {
            bool isAnotherSite = i == 0 || random.Chance(0.4);
            site = isAnotherSite ? random.Zipf(Sites) : site;
            string? name = net.HasNames ? Domains.Site(site) : null;
            (Address from, Address to) = clientV6 is Address v6 && site % 3 == 0
                ? (v6, Internet.SiteV6(site))
                : (client, Internet.Site(site));
            if (isAnotherSite)
            {
                OfficeLookups.LookUp(net, time, client, name, to);
                time += OfficeLookups.Wait;
            }

            double sent = random.LogNormal(900, 0.8);
            double received = random.LogNormal(2000, 0.8) * random.Pareto(shape: 1.15, most: 5000);
            if (random.Chance(0.015))
                net.Unanswered(time, from, to, 443);
            else if (site % 5 == 1)
                net.Udp(time, from, to, 443, sent + 1200, received, Seconds(random, received));
            else
                net.Tcp(time, from, to, site % 16 == 7 ? 80 : 443, sent, received, Seconds(random, received), name);
        }
    }

    private static void Mail(Connections net, long time, Address from, Address to, int port)
    {
        double size = net.Random.LogNormal(8000, 1.3);
        net.Tcp(time, from, to, port, size, 600, Seconds(net.Random, size));
    }

    private static void Relay(Connections net, long time, int site)
    {
        time = OfficeLookups.Before(net, time, Office.MailServer, Domains.MailServer(site), Internet.Site(site));
        Mail(net, time, Office.MailServer, Internet.Site(site), 25);
    }

    private static void Visit(Connections net, long time)
    {
        Random random = net.Random;
        (Address from, Address to) =
            random.Chance(0.1) ? (Internet.ForgedV6(random), Office.WebServerV6) : (Internet.Stranger(random), Office.WebServer);
        for (int pages = (int)random.Pareto(shape: 1.3, most: 20); pages > 0; pages--, time += Pause(random, 1))
            net.Tcp(time, from, to, 443, random.LogNormal(700, 0.4), random.LogNormal(9000, 1), Seconds(random, 0));
    }

    private static void ScanFromOutside(Connections net, long time)
    {
        Address scanner = Internet.Stranger(net.Random);
        for (int probes = (int)net.Random.Pareto(shape: 1.6, most: 12); probes > 0; probes--, time += Pause(net.Random, 0.5))
            net.Unanswered(time, scanner, Office.WebServer, ScannedPorts[net.Random.Zipf(ScannedPorts.Length)]);
    }

    private static void BackUp(Connections net, long time)
    {
        foreach (Address server in Office.Servers.Where(server => server != Office.BackupServer))
        {
            double size = net.Random.LogNormal(server == Office.FileServer ? 3e8 : 3e7, 0.2);
            net.Tcp(time, server, Office.BackupServer, 873, size, 5000, size / 1e6);
            time += 2 * EventTime.Minute;
        }
    }

    private void Work(Connections net, long time)
    {
        Random random = net.Random;
        int desk = office.BusyDesk(random);
        if (!random.Chance(office.Presence(desk, time)))
            return;
        Address host = Office.Desk(desk);
        switch (random.NextDouble())
        {
            case < 0.62:
                Browse(net, time, host, desk % 4 == 0 ? Office.DeskV6(desk) : null);
                break;
            case < 0.76:
                net.Tcp(time, host, Office.MailServer, 993, random.LogNormal(600, 0.4), random.LogNormal(4000, 1.3),
                    Seconds(random, 0));
                break;
            case < 0.79:
                Mail(net, time, host, Office.MailServer, 587);
                Relay(net, time + EventTime.Second, random.Zipf(MailDomains));
                break;
            case < 0.93:
                double size = random.LogNormal(12_000, 1.5);
                (double sent, double received) = random.Chance(0.25) ? (size, 1500.0) : (1500, size);
                net.Tcp(time, host, Office.FileServer, 445, sent, received, Seconds(random, size));
                break;
            default:
                Address colleague = Office.Desk(office.Colleague(desk, random));
                net.Tcp(time, host, colleague, 445, random.LogNormal(1500, 0.5), random.LogNormal(6000, 1.2), Seconds(random, 0));
                break;
        }
    }

    private void AddSteadyCalls()
    {
        AddCallers(everyNthDesk: 1, seconds: 1024, Domains.TimeServer, Internet.TimeServer, (net, time, desk) =>
            net.Udp(time, desk, Internet.TimeServer, 123, 48, 48, 0.02));
        AddCallers(everyNthDesk: 2, seconds: 300, Domains.UpdateServer, Internet.UpdateServer, (net, time, desk) =>
            net.Tcp(time, desk, Internet.UpdateServer, 443, 900, net.Random.LogNormal(4200, 0.05), 0.3, Domains.UpdateServer));
        AddCallers(everyNthDesk: 5, seconds: 60, Domains.ChatServer, Internet.ChatServer, (net, time, desk) =>
            net.Tcp(time, desk, Internet.ChatServer, 443, 620, net.Random.LogNormal(900, 0.3), 0.2, Domains.ChatServer));
    }

    // The name server gives out the addresses too. Each desk renews its own in the first minute, and then every four hours.
    private void AddLeases() => timeline.Every(timeline.Start, timeline.End, 4 * 3600, (net, time) =>
    {
        for (int desk = 0; desk < office.Desks; desk++)
        {
            Address host = Office.Desk(desk);
            net.Exchange(time + (desk * EventTime.Minute / office.Desks), host, Office.NameServer, 67,
                Payloads.Renewal(host, Office.Mac(host), Office.DeskName(desk), Office.NameServer), 0.002, fromPort: 68);
        }
    });

    // The callers take turns, so that each calls once a period. It looks the server up where the last answer has expired.
    private void AddCallers(
        int everyNthDesk, double seconds, string name, Address server, Action<Connections, long, Address> call)
    {
        int callers = (office.Desks + everyNthDesk - 1) / everyNthDesk;
        long calls = 0, roundsPerLookup = (long)Math.Ceiling(Payloads.SecondsToLive / seconds);
        timeline.Every(timeline.Start, timeline.End, seconds / callers, (net, time) =>
        {
            (long round, long turn) = Math.DivRem(calls++, callers);
            Address desk = Office.Desk((int)turn * everyNthDesk);
            time += Pause(net.Random, 0.1);
            call(net, round % roundsPerLookup == 0 ? OfficeLookups.Before(net, time, desk, name, server) : time, desk);
        });
    }
}
