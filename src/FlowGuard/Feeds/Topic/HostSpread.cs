using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Feeds.Topic;

/// <summary>How many of the hosts in a sample of the partitions send flows through more than one of them.</summary>
internal sealed record HostSpread(int Sampled, int Spanning)
{
    private const int FewestSpanning = 3;

    /// <summary>Traffic between two sites shows a few hosts to both, so only a quarter or more counts.</summary>
    public bool IsHarmful => Spanning >= FewestSpanning && 4 * Spanning >= Sampled;

    /// <summary>Outside servers answer every site, so only home hosts count, unless the sample has none.</summary>
    public static HostSpread Of(List<(Address Source, int Partition)> flows, HomeNetworks home)
    {
        bool anyAtHome = flows.Exists(flow => home.Contains(flow.Source));
        int[] partitionsOfHosts =
        [
            .. flows.Where(flow => !anyAtHome || home.Contains(flow.Source))
                .GroupBy(flow => flow.Source, flow => flow.Partition)
                .Where(host => host.Skip(1).Any())
                .Select(host => host.Distinct().Count()),
        ];
        return new(partitionsOfHosts.Length, partitionsOfHosts.Count(partitions => partitions > 1));
    }
}
