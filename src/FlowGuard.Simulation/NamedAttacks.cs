using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Attacks that use names, and ask the office's own name server for them.</summary>
internal sealed class NamedAttacks(Office office)
{
    public IReadOnlyList<AttackKind> Kinds =>
    [
        new("resolver-tunnel", 15, ResolverTunnel) { NeedsNames = true },
        new("generated-domains", 30, GeneratedDomains) { NeedsNames = true },
        new("named-channel", 60, NamedChannel) { NeedsNames = true },
    ];

    private Address AnyDesk(Stage stage) => Office.Desk(stage.Random.Next(office.Desks));

    // No name is asked for twice, so the name server passes every query on.
    private Address[] ResolverTunnel(Stage stage)
    {
        Address host = AnyDesk(stage);
        string domain = Domains.Attacker(stage.Random);
        stage.AtRandom(1, (net, time) =>
        {
            Random random = net.Random;
            string name = $"{Domains.Encoded(random, 60)}.{Domains.Encoded(random, random.Next(20, 60))}.{domain}";
            var exchange = Payloads.TextLookup(net.NewLookupId(), name, Domains.Encoded(random, random.Next(16, 120)));
            OfficeLookups.Ask(net, time, host, exchange, isCached: false);
        });
        return [host];
    }

    // In each round it tries new names until one exists, and then calls that.
    private Address[] GeneratedDomains(Stage stage)
    {
        Address host = AnyDesk(stage), controller = Internet.Attacker(stage.Random);
        stage.Every(300, (net, time) =>
        {
            for (int left = net.Random.Next(20, 60); left > 0; left--, time += net.Random.NextInt64(EventTime.Second))
                OfficeLookups.Resolve(net, time, host, Domains.Generated(net.Random), null, isCached: false);
            string name = Domains.Generated(net.Random);
            OfficeLookups.Resolve(net, time, host, name, controller, isCached: false);
            net.Tcp(time + OfficeLookups.Wait, host, controller, 443, net.Random.LogNormal(520, 0.05), 300, 0.3, name);
        });
        return [host, controller];
    }

    // It calls every 30 s, late by up to a fifth of that, and looks its server up again when the answer has expired.
    private Address[] NamedChannel(Stage stage)
    {
        Address host = AnyDesk(stage), controller = Internet.Attacker(stage.Random);
        string name = $"cdn.{Domains.Attacker(stage.Random)}";
        long expiry = 0;
        stage.Every(30, (net, time) =>
        {
            time += (long)(net.Random.NextDouble() * 6 * EventTime.Second / stage.Strength);
            if (time >= expiry)
            {
                OfficeLookups.Resolve(net, time, host, name, controller, isCached: false);
                expiry = time + (Payloads.SecondsToLive * EventTime.Second);
            }

            net.Tcp(time + OfficeLookups.Wait, host, controller, 443, net.Random.LogNormal(610, 0.02),
                net.Random.Chance(0.05) ? 9000 : 240, 0.2, name);
        });
        return [host, controller];
    }
}
