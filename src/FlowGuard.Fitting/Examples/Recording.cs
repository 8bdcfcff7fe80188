using FlowGuard.Detection;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Examples;

/// <summary>Runs the engine over the networks, alone and with overlays pasted in, and labels what it would have scored.</summary>
internal sealed class Recording(Corpus corpus, Recorder recorder)
{
    // How often an overlay is pasted onto its own network, and onto others.
    private const int OwnPastes = 8, OtherPastes = 8;

    // Overlays share a run where the network is large enough for each to be a small part of it.
    private const int FlowsPerPaste = 10_000;

    public List<ExampleGroup> Record(int seed)
    {
        List<(Network Network, Paste[] Pastes)> runs = [.. corpus.Networks.Select(network => (network, Array.Empty<Paste>()))];
        var random = new Random(seed);
        foreach (IGrouping<Network, Paste> onNetwork in Pastes(random).GroupBy(each => each.Network, each => each.Paste))
        {
            // No run has two pastes of one overlay, as they would share their peers.
            runs.AddRange(onNetwork.GroupBy(paste => paste.Overlay).SelectMany(same => same.Index()).GroupBy(each => each.Index)
                .SelectMany(round => round.Select(each => each.Item).OrderBy(_ => random.Next())
                    .Chunk(Math.Max(1, onNetwork.Key.Flows.Length / FlowsPerPaste)))
                .Select(pastes => (onNetwork.Key, pastes)));
        }

        var groups = new List<ExampleGroup>[runs.Count];
        Parallel.For(0, runs.Count, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, i =>
            groups[i] = runs[i].Pastes.Length == 0 ? [.. Alone(runs[i].Network), Moved(runs[i].Network)]
                : With(runs[i].Network, runs[i].Pastes));
        return [.. groups.SelectMany(each => each).Where(group => group.Examples.Count > 0)];
    }

    private IEnumerable<(Network Network, Paste Paste)> Pastes(Random random)
    {
        Network[] hosts = [.. corpus.Networks.Where(network => network.HasBytes && network.Case.Attacks.Length == 0)];
        foreach (Overlay overlay in corpus.Overlays)
        {
            IEnumerable<Network> others = hosts.Where(network => network != overlay.Network).OrderBy(_ => random.Next());
            foreach ((Network, Paste) each in Onto(Enumerable.Repeat(overlay.Network, OwnPastes))
                .Concat(Onto(others).Take(OtherPastes)))
                yield return each;

            IEnumerable<(Network, Paste)> Onto(IEnumerable<Network> networks) =>
                from network in networks
                let paste =
                    Paste.Onto(network, overlay, random)
                where paste is not null
                select (network, paste);
        }
    }

    private List<ExampleGroup> Alone(Network network)
    {
        Case source = network.Case;
        double days = network.Flows.Where(flow => flow.Start >= network.JudgedFrom)
            .DistinctBy(flow => flow.Start / Engine.LongestSilence).Count() * (double)Engine.LongestSilence / EventTime.Day;
        var clean = new ExampleGroup(source.Train.FirstOrDefault(source.Name), Label.Clean, network.Fold, network.Fold)
        {
            HostDays = Math.Max(1, network.Clients.Distinct().Count())
                * Math.Min(days, (double)(network.End - network.JudgedFrom) / EventTime.Day),
        };
        var labels = new EpisodeLabels(network, clean);
        recorder.AfterLearning(network, network.Flows, labels.GroupOf);
        return labels.Groups;
    }

    // The peers outside move to other networks three times.
    private ExampleGroup Moved(Network network)
    {
        const int Periods = 4;
        var group = new ExampleGroup(network.Case.Name, Label.Moved, network.Fold, network.Fold);
        if (network.Case.Attacks.Length > 0)
            return group;
        Flow[] flows = Array.ConvertAll(network.Flows, flow =>
        {
            long period =
                Math.Max(0, flow.Start - network.JudgedFrom) * Periods / Math.Max(1, network.End - network.JudgedFrom + 1);
            Address moved = flow.Destination with { Low = flow.Destination.Low ^ ((ulong)period << 16) };
            return network.Home.DirectionOf(flow) == Direction.Outbound ? flow with { Destination = moved } : flow;
        });
        recorder.AfterLearning(network, flows, stream => stream is { IsNew: true, Direction: Direction.Outbound } ? group : null);
        group.Examples.RemoveAll(example =>
            example.Inputs.Get(Input.OwnDivergence) >= 1 || example.Window.Length < SymbolWindow.Capacity / 2);
        return group;
    }

    private List<ExampleGroup> With(Network network, Paste[] pastes)
    {
        List<ExampleGroup> groups = [];
        Dictionary<(Address, Address, Service), (ExampleGroup Group, long From, long To)> pasted = [];
        foreach (Paste paste in pastes)
        {
            groups.Add(ExampleGroup.Of(paste.Overlay, network));
            foreach (var flows in paste.Flows.GroupBy(flow => (flow.Source, flow.Destination, Service.Of(flow))))
                pasted[flows.Key] =
                    (groups[^1], flows.First().Start - EventTime.Millisecond, flows.Max(flow => flow.Start + flow.Duration));
        }

        // Nothing after the last paste can matter.
        long end = pasted.Values.Select(each => each.To).DefaultIfEmpty().Max();
        Flow[] all =
            [.. network.Flows.TakeWhile(flow => flow.Start <= end).Concat(pastes.SelectMany(paste => paste.Flows)).Order()];
        recorder.AfterLearning(network, all, stream => pasted.TryGetValue((stream.Host, stream.Peer, stream.Service), out var found)
            && stream.LastSeen >= found.From && stream.LastSeen <= found.To ? found.Group : null);
        return groups;
    }
}
