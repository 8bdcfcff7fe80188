using FlowGuard.Detection.Baseline;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Examples;

/// <summary>
/// Records what an engine with no model would score: in some hours of each network and capture, and in each overlay alone.
/// </summary>
internal sealed class OpeningRecording(Corpus corpus, Recorder recorder)
{
    private const int HoursOfANetwork = 12, Variants = 3;

    public List<ExampleGroup> Record(int seed)
    {
        var random = new Random(seed);
        List<Func<List<ExampleGroup>>> runs = [];
        foreach (Network network in corpus.Networks.Concat(corpus.Captures))
        {
            Flow[][] hours = [.. network.Flows.GroupBy(flow => (flow.Start - network.Flows[0].Start) / Opening.Length)
                .Select(hour => hour.ToArray())];
            runs.AddRange(hours.OrderBy(_ => random.Next()).Take(HoursOfANetwork)
                .Select(hour => (Func<List<ExampleGroup>>)(() => Of(network, hour))));
        }

        foreach (Overlay overlay in corpus.Overlays.SelectMany(overlay => Enumerable.Repeat(overlay, Variants)))
        {
            Paste paste = Paste.Alone(overlay, random);
            runs.Add(() => [Of(paste)]);
        }

        return [.. runs.AsParallel().AsOrdered().SelectMany(run => run()).Where(group => group.Examples.Count > 0)];
    }

    private List<ExampleGroup> Of(Network network, Flow[] hour)
    {
        var labels = new EpisodeLabels(network, new ExampleGroup(network.Case.Name, Label.Clean, network.Fold, network.Fold));
        recorder.InOpening(network, hour, labels.GroupOf);
        return labels.Groups;
    }

    private ExampleGroup Of(Paste paste)
    {
        ExampleGroup group = ExampleGroup.Of(paste.Overlay, network: null);
        recorder.InOpening(paste.Overlay.Network, paste.Flows, _ => group);
        return group;
    }
}
