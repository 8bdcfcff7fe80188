using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Examples;

/// <summary>Sorts a network's conversations into its attacks and its clean traffic, by the episodes of its case.</summary>
internal sealed class EpisodeLabels(Network network, ExampleGroup clean)
{
    private readonly (Episode Episode, Address[] Hosts, ExampleGroup? Group)[] _episodes =
    [
        .. network.Case.Attacks.Concat(network.Case.Ignore).Select(episode => (
            episode,
            Array.ConvertAll(episode.Addresses, Address.Parse),
            episode.IsCounted || network.Case.Ignore.Contains(episode) ? null : ExampleGroup.Of(episode, network.Fold, network))),
    ];

    public List<ExampleGroup> Groups => [clean, .. _episodes.Select(each => each.Group).OfType<ExampleGroup>()];

    public ExampleGroup? GroupOf(SymbolStream stream)
    {
        foreach ((Episode episode, Address[] hosts, ExampleGroup? group) in _episodes)
        {
            if (!episode.Covers(stream.LastSeen) || !(hosts.Contains(stream.Host) || hosts.Contains(stream.Peer)))
                continue;

            // Where an attack names its peers, what its home host does with others is neither the attack nor surely clean.
            return (hosts.Length == 1 && (stream.Direction == Direction.Internal || !network.Home.Contains(hosts[0])))
                || ((stream.Direction == Direction.Inbound || hosts.Contains(stream.Peer))
                && (stream.Direction == Direction.Outbound || hosts.Contains(stream.Host))) ? group : null;
        }

        return clean;
    }
}
