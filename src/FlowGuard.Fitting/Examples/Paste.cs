using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Examples;

/// <summary>
/// An overlay moved to another time, host and network, with its sizes and gaps changed. Each overlay is pasted several times,
/// so that the trees learn neither its background nor its exact figures.
/// </summary>
internal sealed record Paste(Overlay Overlay, Flow[] Flows)
{
    // Sizes and gaps are each multiplied or divided by up to this.
    private const double Variation = 1.33;

    // A paste starts within this share of the time that is judged, and ends with its background.
    private const double LatestStart = 0.5;

    // Some sensors cut a long connection into minutes and some do not, so this share of the pastes has it whole.
    private const double WholeShare = 1.0 / 3;

    /// <summary>Null where the network has no hosts to play the overlay's parts.</summary>
    public static Paste? Onto(Network network, Overlay overlay, Random random)
    {
        if (Cast(network, overlay, random) is not { } hosts)
            return null;
        Flow[] early = Array.FindAll(network.Flows, flow => flow.Start >= network.JudgedFrom
            && flow.Start <= network.JudgedFrom + (LatestStart * (network.End - network.JudgedFrom)));
        if (early.Length == 0)
            return null;

        // At a time when the network is awake, and not at the very moment of another flow.
        long start = early[random.Next(early.Length)].Start + random.NextInt64(EventTime.Minute);
        return Varied(overlay, start, network.End, hosts, random);
    }

    /// <summary>With its own hosts and time, for an engine that has nothing else.</summary>
    public static Paste Alone(Overlay overlay, Random random) =>
        Varied(overlay, overlay.Flows[0].Start, overlay.Flows[0].Start + Opening.Length, [], random);

    private static Paste Varied(Overlay overlay, long start, long end, Dictionary<Address, Address> hosts, Random random)
    {
        long first = overlay.Flows[0].Start;

        // The minutes of a connection that was cut must stay a minute apart.
        Flow[] flows = random.NextDouble() < WholeShare ? Joined(overlay.Flows) : overlay.Flows;
        double sizes = Factor(random), gaps = flows.Any(flow => flow.Continued) ? 1 : Factor(random);
        return new Paste(overlay,
        [
            .. flows.Select(flow => flow with
            {
                Start = start + (long)((flow.Start - first) * gaps),
                Source = hosts.GetValueOrDefault(flow.Source, flow.Source),
                Destination = hosts.GetValueOrDefault(flow.Destination, flow.Destination),
                Bytes = Scale(flow.Bytes, flow.Packets, sizes),
                ReplyBytes = Scale(flow.ReplyBytes, flow.ReplyPackets, sizes),
            }).Where(flow => flow.Start <= end),
        ]);
    }

    private static Flow[] Joined(Flow[] flows)
    {
        List<Flow> whole = [];
        Dictionary<(Address, ushort, Address, Service), int> open = [];
        foreach (Flow flow in flows)
        {
            var key = (flow.Source, flow.SourcePort, flow.Destination, Service.Of(flow));
            if (!flow.Continued || !open.TryGetValue(key, out int place))
            {
                open[key] = whole.Count;
                whole.Add(flow);
                continue;
            }

            Flow first = whole[place];
            whole[place] = first with
            {
                Duration = flow.Start + flow.Duration - first.Start,
                Packets = first.Packets + flow.Packets,
                Bytes = first.Bytes + flow.Bytes,
                ReplyPackets = first.ReplyPackets + flow.ReplyPackets,
                ReplyBytes = first.ReplyBytes + flow.ReplyBytes,
            };
        }

        return [.. whole];
    }

    private static double Factor(Random random) => Math.Pow(Variation, (2 * random.NextDouble()) - 1);

    // Headers stay as they are, so that a refusal is still one.
    private static long Scale(long bytes, long packets, double factor)
    {
        const int Headers = 60;
        long data = Math.Max(0, bytes - (Headers * packets));
        return bytes - data + (long)(data * factor);
    }

    // A server of the overlay's own network, such as its resolver, becomes one of the same service. Others become any client.
    private static Dictionary<Address, Address>? Cast(Network network, Overlay overlay, Random random)
    {
        Dictionary<Address, Address> hosts = [];
        foreach (Flow flow in overlay.Flows)
        {
            Service service = Service.Of(flow);
            bool isToServer = overlay.Network.Servers[service].Contains(flow.Destination);
            if (!TryCast(flow.Destination, isToServer ? network.Servers[service] : network.Clients)
                || !TryCast(flow.Source, network.Clients))
                return null;
        }

        return hosts;

        bool TryCast(Address address, IEnumerable<Address> candidates)
        {
            if (!overlay.Network.Home.Contains(address) || hosts.ContainsKey(address))
                return true;
            Address[] free = [.. candidates.Where(each => !hosts.ContainsValue(each))];
            return free.Length > 0 && hosts.TryAdd(address, free[random.Next(free.Length)]);
        }
    }
}
