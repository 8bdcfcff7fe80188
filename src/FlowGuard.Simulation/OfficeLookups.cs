using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Lookups at the office's name server, which asks its provider's for what it has not cached.</summary>
internal static class OfficeLookups
{
    /// <summary>From a lookup to the connection that it was for.</summary>
    public const long Wait = 30 * EventTime.Millisecond;

    private const int Port = 53;

    /// <summary>Looks up a server. In traffic without names, only the sizes are like a lookup's.</summary>
    public static void LookUp(Connections net, long time, Address client, string? name, Address server)
    {
        if (name is not null)
        {
            Resolve(net, time, client, name, server, isCached: net.Random.Chance(0.75));
            return;
        }

        double question = net.Random.Next(28, 60), answer = question + net.Random.LogNormal(50, 0.6);
        net.Udp(time, client, Office.NameServer, Port, question, answer, net.Random.LogNormal(0.004, 1));
        if (net.Random.Chance(0.25))
            net.Udp(time + 200, Office.NameServer, Internet.Resolver, Port, question + 11, answer + 11,
                net.Random.LogNormal(0.02, 0.5));
    }

    /// <summary>In traffic with names, looks a server up just before a connection to it.</summary>
    /// <returns>When the connection begins.</returns>
    public static long Before(Connections net, long time, Address client, string name, Address server)
    {
        if (!net.HasNames)
            return time;
        LookUp(net, time, client, name, server);
        return time + Wait;
    }

    /// <summary>Looks up a name, which does not exist if it has no address.</summary>
    public static void Resolve(Connections net, long time, Address client, string name, Address? address, bool isCached) =>
        Ask(net, time, client, Payloads.AddressLookup(net.NewLookupId(), name, address), isCached);

    public static void Ask(Connections net, long time, Address client, (byte[] Query, byte[] Response) exchange, bool isCached)
    {
        double seconds = isCached ? 0.001 : 0.005 + (0.02 * net.Random.NextDouble());
        net.Exchange(time, client, Office.NameServer, Port, exchange, seconds);
        if (!isCached)
            net.Exchange(time + 200, Office.NameServer, Internet.Resolver, Port, exchange, seconds - 0.0004);
    }
}
