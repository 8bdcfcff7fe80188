using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Finds the home networks of traffic that does not use the private ranges: the prefixes in nearly every conversation.
/// </summary>
internal static class HomeInference
{
    private const int EnoughFlows = 20_000;
    private const int EnoughSteps = 30;
    private const int MostPrefixes = 8;

    /// <summary>
    /// Returns the inferred networks, none where the private ranges will do, or null until enough steps end by
    /// <paramref name="time"/>. The sample is the same however the flows arrived.
    /// </summary>
    public static List<Subnet>? Infer(IReadOnlyList<OpenStep> steps, long time, long stepLength)
    {
        int taken = 0, flows = 0;
        for (; taken < steps.Count && taken < EnoughSteps && flows < EnoughFlows
            && steps[taken].Start + stepLength <= time; taken++)
            flows += steps[taken].Count;
        if (taken < EnoughSteps && flows < EnoughFlows && time != long.MaxValue)
            return null;

        List<Subnet> inferred = [];
        Cover(steps, taken, v4: true, inferred);
        Cover(steps, taken, v4: false, inferred);
        return inferred;
    }

    private static void Cover(IReadOnlyList<OpenStep> steps, int taken, bool v4, List<Subnet> inferred)
    {
        List<Conversation> outside = [];
        int inside = 0;
        for (int i = 0; i < taken; i++)
        {
            foreach (ref readonly Flow flow in steps[i].InOrder().Span)
            {
                if (flow.Source.IsV4 != v4 || !flow.IsBetweenTwoHosts())
                    continue;
                if (HomeNetworks.Private.Contains(flow.Source) || HomeNetworks.Private.Contains(flow.Destination))
                    inside++;
                else
                    outside.Add(new Conversation(flow.Source, flow.Destination));
            }
        }

        if (outside.Count > inside)
            Cover([.. outside.Distinct()], v4, inferred);
    }

    private static void Cover(List<Conversation> left, bool v4, List<Subnet> inferred)
    {
        int all = left.Count, siteLength = v4 ? 16 : 48;
        while (left.Count > all / 20 && inferred.Count < MostPrefixes)
        {
            IGrouping<Address, Address> site = left
                .SelectMany(pair => (Address[])[pair.Source, pair.Destination])
                .GroupBy(address => new Subnet(address, siteLength).Network)
                .MaxBy(group => group.Count())!;
            if (site.Count() < all / 10.0)
                return;

            // The tightest prefix round the hosts seen, but at least their LAN.
            int length = v4 ? 24 : 64;
            while (!site.All(new Subnet(site.First(), length).Contains))
                length--;
            var subnet = new Subnet(site.First(), length);
            inferred.Add(subnet);
            left.RemoveAll(pair => subnet.Contains(pair.Source) || subnet.Contains(pair.Destination));
        }
    }

    private sealed record Conversation(Address Source, Address Destination);
}
