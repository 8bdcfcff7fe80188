using FlowGuard.Detection;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Examples;

/// <summary>Runs the engine over the networks, alone and with overlays pasted in, and labels what it would have scored.</summary>
/// <param name="corpus">The traffic.</param>
/// <param name="alphabetOnly">A library of which the engine uses only the alphabet, as it scores nothing.</param>
internal sealed class Recording(Corpus corpus, Library alphabetOnly)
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

    /// <summary>Runs an engine, and puts each example into the group that a function gives, if any.</summary>
    private void Run(Network network, Flow[] flows, Func<SymbolStream, ExampleGroup?> groupOf)
    {
        var options = new DetectionOptions { Learning = TimeSpan.FromMicroseconds(network.Learning) };
        Array.ForEach(network.Case.Home.Split(','), options.Home.Add);
        foreach (string detector in (string[])[DetectorNames.Markov, DetectorNames.Histogram, DetectorNames.Volume])
            options.Disabled.Add(detector);
        var engine = new Engine(options, Engine.DefaultStepLength, alphabetOnly);
        engine.KeepNoSummaries();
        List<(ExampleGroup Group, Example Example)> recorded = [];
        engine.RecordInputs((SymbolStream stream, in Inputs inputs, LawMixture? laws) =>
        {
            if (engine.IsLearning || groupOf(stream) is not { } group)
                return;
            var example = new Example
            {
                Inputs = inputs,
                Window = stream.Window,
                NetworkLaws = laws,
                Conversation = stream.Key,
                Host = Fingerprint.Of(stream.Host),
                Time = stream.LastSeen,
            };
            lock (recorded)
                recorded.Add((group, example));
        });
        engine.Replay(flows);
        engine.Finish();
        foreach ((ExampleGroup group, Example example) in recorded.OrderBy(each =>
            (each.Example.Time, each.Example.Conversation)))
            group.Examples.Add(example);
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
        (Episode Episode, Address[] Hosts, ExampleGroup? Group)[] episodes =
        [
            .. source.Attacks.Concat(source.Ignore)
                .Select(episode => (episode, Array.ConvertAll(episode.Addresses, Address.Parse),
                episode.IsCounted || source.Ignore.Contains(episode) ? null : AttackGroup(episode, network.Fold, network))),
        ];
        Run(network, network.Flows, stream =>
        {
            foreach ((Episode episode, Address[] hosts, ExampleGroup? group) in episodes)
            {
                if (!episode.Covers(stream.LastSeen) || !(hosts.Contains(stream.Host) || hosts.Contains(stream.Peer)))
                    continue;

                // Where an attack names its peers, what its home host does with others is neither the attack nor surely clean.
                return (hosts.Length == 1 && (stream.Direction == Direction.Internal || !network.Home.Contains(hosts[0])))
                    || ((stream.Direction == Direction.Inbound || hosts.Contains(stream.Peer))
                    && (stream.Direction == Direction.Outbound || hosts.Contains(stream.Host))) ? group : null;
            }

            return clean;
        });
        return [clean, .. episodes.Select(each => each.Group).OfType<ExampleGroup>()];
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
        Run(network, flows, stream => stream is { IsNew: true, Direction: Direction.Outbound } ? group : null);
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
            Case source = paste.Overlay.Case;
            groups.Add(paste.Overlay.Attack is { } attack
                ? AttackGroup(attack, source.Fold, network)
                : new ExampleGroup(source.Name, Label.Harmless, source.Fold, network.Fold));
            foreach (var flows in paste.Flows.GroupBy(flow => (flow.Source, flow.Destination, Service.Of(flow))))
                pasted[flows.Key] =
                    (groups[^1], flows.First().Start - EventTime.Millisecond, flows.Max(flow => flow.Start + flow.Duration));
        }

        // Nothing after the last paste can matter.
        long end = pasted.Values.Select(each => each.To).DefaultIfEmpty().Max();
        Flow[] all =
            [.. network.Flows.TakeWhile(flow => flow.Start <= end).Concat(pastes.SelectMany(paste => paste.Flows)).Order()];
        Run(network, all, stream => pasted.TryGetValue((stream.Host, stream.Peer, stream.Service), out var found)
            && stream.LastSeen >= found.From && stream.LastSeen <= found.To ? found.Group : null);
        return groups;
    }

    private static ExampleGroup AttackGroup(Episode attack, int? fold, Network network) =>
        new(attack.Name, Label.Attack, fold, network.Fold) { Family = attack.Family ?? attack.Name, Weight = attack.Weight };
}
