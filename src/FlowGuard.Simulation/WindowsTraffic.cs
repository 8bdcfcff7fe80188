using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>
/// What a Windows domain and cloud software add to the office's clean day. Much of it resembles an attack: remote
/// administration of desks, steady calls to addresses that keep changing, long thin sessions and heavy one-sided UDP.
/// </summary>
internal sealed class WindowsTraffic(Office office, Timeline timeline)
{
    private const int Kerberos = 88, Ldap = 389, RpcMapper = 135, Smb = 445, Rdp = 3389, WinRm = 5985, Relay = 3478;
    private const int FirstRpcPort = 49_664;
    private const double Day = 24 * 3600;

    // The seconds between a desk's polls of each cloud service, and the hours for which one of its addresses is used.
    private static readonly (double Seconds, int Hours)[] CloudServices = [(60, 5), (120, 14), (300, 40)];

    /// <summary>The desk from which the others are administered.</summary>
    public static Address Administrator { get; } = Office.Desk(0);

    public void AddAll()
    {
        AtDesks(everySeconds: 600, UseDomain);
        AtDesks(everySeconds: 5400, RefreshPolicy);
        AtDesks(everySeconds: 4 * 3600, Print);
        AtDesks(everySeconds: 5 * 3600, Call);
        AtDesks(everySeconds: 3 * 3600, WaitForPush);
        foreach ((int service, (double seconds, int hours)) in CloudServices.Index())
            AddPolls(service, seconds, hours);
        timeline.AtRandom(1 / 2400.0, Administer);
        timeline.Every(timeline.Start + (20 * EventTime.Minute), timeline.End, Day, TakeInventory);
        AddSoftware();
    }

    /// <summary>A remote command by RPC: a question to the endpoint mapper, and then the port that it names.</summary>
    public static void Rpc(Connections net, long time, Address from, Address to, double sent)
    {
        net.Tcp(time, from, to, RpcMapper, 330, 280, 0.02);
        net.Tcp(time + (30 * EventTime.Millisecond), from, to, FirstRpcPort + (int)((to.Low + (ulong)net.Random.Next(3)) % 16),
            net.Random.LogNormal(sent, 0.5), net.Random.LogNormal(2500, 0.8), net.Random.LogNormal(2, 1));
    }

    /// <summary>A ticket from the domain controller, and then a PowerShell session's connections.</summary>
    public static void RemoteShell(Connections net, long time, Address from, Address to, int connections)
    {
        GetTicket(net, time, from);
        for (int i = 0; i < connections; i++)
        {
            time += (long)(net.Random.LogNormal(4, 1) * EventTime.Second);
            net.Tcp(time, from, to, WinRm, net.Random.LogNormal(6000, 0.7), net.Random.LogNormal(5000, 1.2), 2);
        }
    }

    private static void GetTicket(Connections net, long time, Address host) => net.Tcp(
        time, host, Office.DomainController, Kerberos, net.Random.LogNormal(1700, 0.05), net.Random.LogNormal(1650, 0.05), 0.01);

    private static void UseDomain(Connections net, long time, Address desk)
    {
        net.Udp(time, desk, Office.DomainController, Ldap, 170, 180, 0.001);
        for (int tickets = net.Random.Next(1, 5); tickets > 0; tickets--)
            GetTicket(net, time += 15 * EventTime.Millisecond, desk);
        net.Tcp(time, desk, Office.DomainController, Ldap, net.Random.LogNormal(2600, 0.4), net.Random.LogNormal(5000, 1), 0.1);
    }

    private static void RefreshPolicy(Connections net, long time, Address desk)
    {
        UseDomain(net, time, desk);
        Rpc(net, time + EventTime.Second, desk, Office.DomainController, 3000);
        net.Tcp(time + (2 * EventTime.Second), desk, Office.DomainController, Smb, 9000, net.Random.LogNormal(30_000, 0.6), 12);
    }

    private static void Print(Connections net, long time, Address desk) => Rpc(net, time, desk, Office.FileServer, 200_000);

    // Whoever presents sends several times as much as comes back.
    private static void Call(Connections net, long time, Address desk)
    {
        double seconds = 60 * net.Random.Next(10, 60), received = seconds * net.Random.LogNormal(40_000, 0.4);
        Address relay = Internet.Cloud(service: 8, net.Random.Next(200));
        net.Udp(OfficeLookups.Before(net, time, desk, Domains.Cloud(8), relay), desk, relay, Relay,
            received * (net.Random.Chance(0.2) ? 4 : net.Random.LogNormal(0.7, 0.4)), received, seconds);
    }

    private static void WaitForPush(Connections net, long time, Address desk)
    {
        Address server = Internet.Cloud(service: 9, net.Random.Next(60));
        time = OfficeLookups.Before(net, time, desk, Domains.Cloud(9), server);
        net.Session(time, desk, server, 443, bytesPerExchange: 60, net.Random.LogNormal(5400, 0.6));
    }

    // Each desk acts at random while somebody sits at it.
    private void AtDesks(double everySeconds, Action<Connections, long, Address> act) =>
        timeline.AtRandom(office.Desks / everySeconds, (net, time) =>
        {
            int desk = net.Random.Next(office.Desks);
            if (net.Random.Chance(office.Presence(desk, time)))
                act(net, time, Office.Desk(desk));
        });

    private bool IsOn(int desk, long time) => office.Presence(desk, time) > 0.1;

    // The desks take turns. Each keeps an address for some hours, and then gets another from the service's pool.
    private void AddPolls(int service, double seconds, int hours)
    {
        int desk = 0;
        string name = Domains.Cloud(service);
        timeline.Every(timeline.Start, timeline.End, seconds / office.Desks, (net, time) =>
        {
            desk = (desk + 1) % office.Desks;
            long lease = ((time / EventTime.Hour) + desk) / hours;
            Address host = Office.Desk(desk), server = Internet.Cloud(service, (int)((lease * 3) + (desk % 3)));
            if (IsOn(desk, time))
                net.Tcp(OfficeLookups.Before(net, time, host, name, server), host, server, 443,
                    net.Random.LogNormal(1100, 0.03), net.Random.LogNormal(700, 0.4), 0.2, name);
        });
    }

    private void Administer(Connections net, long time)
    {
        if (!IsOn(0, time))
            return;
        Address desk = Office.Desk(net.Random.Next(1, office.Desks));
        switch (net.Random.Next(5))
        {
            case 0:
                net.Tcp(time, Administrator, net.Random.Pick(Office.Servers), Rdp, 400_000, 6e6, 900);
                break;
            case 1:
                net.Tcp(time, Administrator, desk, Smb, net.Random.LogNormal(300_000, 1), 8000, 5);
                Rpc(net, time + (5 * EventTime.Second), Administrator, desk, 3000);
                break;
            default:
                RemoteShell(net, time, Administrator, desk, net.Random.Next(2, 25));
                break;
        }
    }

    private void TakeInventory(Connections net, long time)
    {
        for (int desk = 1; desk < office.Desks && IsOn(0, time); desk++)
            RemoteShell(net, time + (desk * 2 * EventTime.Second), Administrator, Office.Desk(desk), connections: 2);
    }

    // Every other day or so a program is downloaded, by one desk or by a quarter of them. It calls its maker from then on.
    private void AddSoftware()
    {
        Random random = timeline.NewRandom();
        long time = timeline.Start;
        for (int program = 0; (time += (long)random.Exponential(2 * EventTime.Day)) < timeline.End; program++)
        {
            Address maker = Internet.Cloud(service: 10, program);
            string name = Domains.Cloud(10 + program);
            int desks = random.Chance(0.25) ? Math.Min(office.Desks / 4, 100) : 1, first = random.Next(office.Desks);
            double seconds = random.Pick([300, 900, 1800, 3600, 4 * 3600]);
            for (int i = 0; i < desks; i++)
                Install((first + i) % office.Desks, maker, name, time + (i * 7 * EventTime.Minute), seconds);
        }
    }

    private void Install(int desk, Address maker, string name, long from, double seconds)
    {
        bool isInstalled = false;
        timeline.Every(from, timeline.End, seconds, (net, time) =>
        {
            if (!IsOn(desk, time))
                return;
            time = OfficeLookups.Before(net, time, Office.Desk(desk), name, maker);
            net.Tcp(time, Office.Desk(desk), maker, 443, 1300, isInstalled ? 4500 : 8e7, isInstalled ? 0.3 : 40, name);
            isInstalled = true;
        });
    }
}
