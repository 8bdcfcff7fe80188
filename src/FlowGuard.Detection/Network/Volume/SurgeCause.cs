using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>
/// Who accounts for a surge: a few initiators, a few responders, the addresses of one prefix, or nobody in particular.
/// </summary>
/// <param name="Sources">The few initiators that account for most of it, if there are such.</param>
/// <param name="Targets">The same of the responders.</param>
/// <param name="Prefix">The home prefix that it is spread over, if it is.</param>
/// <param name="Text">The same in words.</param>
internal sealed record SurgeCause(Address[] Sources, Address[] Targets, Subnet? Prefix, string Text)
{
    // A surge is put down to this few hosts, or to a prefix with this many that rose, where they have this share of it.
    private const int Few = 3, Many = 16;
    private const double Most = 0.7;

    public static SurgeCause Find(Talkers talkers, Quantity quantity, double rise, HomeNetworks home)
    {
        List<Excess> initiators = talkers.Risen(quantity, initiators: true),
            responders = talkers.Risen(quantity, initiators: false);
        Address[] sources = Leaders(initiators, rise), targets = Leaders(responders, rise);
        string from = string.Join(", ", sources), to = string.Join(", ", targets);
        if (targets.Length > 0)
            return new(
                sources, targets, null, sources.Length > 0 ? $"mostly from {from} to {to}" : $"mostly to {to}, from many hosts");
        if (sources.Length > 0)
            return new(sources, [], null, $"mostly from {from}, to many hosts");
        if (Spread(responders.FindAll(excess => home.Contains(excess.Host)), rise) is var (prefix, count))
            return new([], [], prefix, $"spread over {count:#,0} addresses in {prefix}");
        return new([], [], null, initiators is [var first, ..] ? $"from many hosts, led by {first.Host}" : "from many hosts");
    }

    public bool Covers(in Flow flow) => (Sources.Length == 0 || Sources.Contains(flow.Source))
        && (Targets.Length == 0 || Targets.Contains(flow.Destination)) && Prefix?.Contains(flow.Destination) != false;

    private static Address[] Leaders(List<Excess> risen, double rise)
    {
        double sum = 0;
        for (int i = 0; i < Math.Min(Few, risen.Count); i++)
        {
            if ((sum += risen[i].Amount) >= Most * rise)
                return [.. risen.Take(i + 1).Select(excess => excess.Host)];
        }

        return [];
    }

    // The longest prefix that holds most of the rise, even without its few busiest hosts. Such a prefix holds the median address.
    private static (Subnet Prefix, int Count)? Spread(List<Excess> risen, double rise)
    {
        List<Excess> ordered = [.. risen.Skip(Few).OrderBy(excess => excess.Host)];
        double total = ordered.Sum(excess => excess.Amount), below = 0;
        if (ordered.Count < Many || total < rise / 2)
            return null;
        Address median = ordered.Find(excess => (below += excess.Amount) >= total / 2).Host;
        for (int length = median.IsV4 ? 32 : 128; length > 0; length--)
        {
            var prefix = new Subnet(median, length);
            if (ordered.Sum(excess => prefix.Contains(excess.Host) ? excess.Amount : 0) >= Most * total)
                return (prefix, risen.Count(excess => prefix.Contains(excess.Host)));
        }

        return null;
    }
}
