using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Attacks on the office that are too small for any count, and show only in how a conversation behaves.</summary>
internal sealed class QuietAttacks(Office office)
{
    public IReadOnlyList<AttackKind> Kinds =>
    [
        new("command-channel", 30, CommandChannel),
        new("icmp-tunnel", 20, IcmpTunnel),
        new("web-guessing", 10, WebGuessing),
        new("held-connections", 10, HeldConnections),
        new("small-upload", 10, SmallUpload),
        new("lateral-movement", 30, LateralMovement),
    ];

    private static Address[] WebGuessing(Stage stage)
    {
        Address attacker = Internet.Attacker(stage.Random);
        stage.AtRandom(0.5, (net, time) => net.Tcp(time, attacker, Office.WebServer, 443, net.Random.Next(820, 840), 3100, 0.3));
        return [attacker, Office.WebServer];
    }

    private static Address[] HeldConnections(Stage stage)
    {
        Address attacker = Internet.Attacker(stage.Random);
        stage.Timeline.Every(stage.Start, stage.Start + (30 * EventTime.Second), 0.6 / stage.Strength, (net, time) =>
            net.Session(time, attacker, Office.WebServer, 443, bytesPerExchange: 10,
                (double)(stage.End - time) / EventTime.Second));
        return [attacker, Office.WebServer];
    }

    // Any but the first, which in the Windows office is the administrator's.
    private int AnyDesk(Stage stage) => stage.Random.Next(1, office.Desks);

    // It keeps no beat, and now and then fetches a task.
    private Address[] CommandChannel(Stage stage)
    {
        Address host = Office.Desk(AnyDesk(stage)), controller = Internet.Attacker(stage.Random);
        stage.AtRandom(0.1, (net, time) => net.Tcp(
            time, host, controller, 443, net.Random.LogNormal(610, 0.02), net.Random.Chance(0.05) ? 9000 : 240, 0.2));
        return [host, controller];
    }

    private Address[] IcmpTunnel(Stage stage)
    {
        Address host = Office.Desk(AnyDesk(stage)), server = Internet.Attacker(stage.Random);
        stage.AtRandom(0.5, (net, time) => net.Ping(time, host, server, net.Random.Next(20, 120), net.Random.Next(20, 120)));
        return [host, server];
    }

    private Address[] SmallUpload(Stage stage)
    {
        Address host = Office.Desk(AnyDesk(stage)), receiver = Internet.Attacker(stage.Random);
        stage.Timeline.Every(stage.Start, stage.End, 30, (net, time) =>
            net.Tcp(time, host, receiver, 443, net.Random.LogNormal(500_000 * stage.Strength, 0.5), 4000, 20));
        return [host, receiver];
    }

    // With stolen credentials it runs commands on another desk every few minutes, in turn by WinRM and as a service.
    private Address[] LateralMovement(Stage stage)
    {
        int desk = AnyDesk(stage), moves = 0;
        Address host = Office.Desk(desk);
        stage.Every(360, (net, time) =>
        {
            Address target = Office.Desk((desk + 1 + net.Random.Next(office.Desks - 1)) % office.Desks);
            if (moves++ % 2 == 0)
            {
                WindowsTraffic.RemoteShell(net, time, host, target, connections: 5);
                return;
            }

            net.Tcp(time, host, target, 445, 250_000, 8000, 3);
            WindowsTraffic.Rpc(net, time + (3 * EventTime.Second), host, target, 3000);
        });
        return [host];
    }
}
