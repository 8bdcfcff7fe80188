using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Cases;

/// <summary>
/// The traffic that may be fitted on. A background under an overlay is what the folds are judged against, so it is never
/// read. Nor are the test files of a case that has no fold.
/// </summary>
internal sealed record Corpus(List<Network> Networks, List<Overlay> Overlays, string[] Credits)
{
    /// <summary>The cases that have no training files, with their names among their flows. Private addresses are home.</summary>
    public List<Network> Captures { get; private init; } = [];

    /// <param name="cases">The cases.</param>
    /// <param name="until">For some cases by name, the time from which their traffic is left out.</param>
    /// <param name="warn">Is told of skipped records.</param>
    public static Corpus Read(List<Case> cases, IReadOnlyDictionary<string, DateTimeOffset> until, Action<string> warn)
    {
        HashSet<string> backgrounds = [.. cases.Where(each => each.Overlay).SelectMany(each => each.Test.SkipLast(1))];

        // A source names a file, and after a colon or a semicolon its authors.
        IEnumerable<string> authors = cases.Select(each => each.Source.Split(["; ", ": "], 2, StringSplitOptions.TrimEntries)[^1])
            .Where(text => text != "");
        var corpus = new Corpus([], [], [.. authors.Distinct().Order(StringComparer.Ordinal)]);
        corpus.Captures.AddRange(cases.Where(each => each is { Train: [], Test: [_, ..], Fold: not null })
            .Select(each => each with { Home = string.Join(',', HomeNetworks.Private.Subnets) + "," + each.Home })
            .Select(each => new Network(each, each.Fold, [.. FlowReader.ReadWithNames(each.Test, warn: warn)])));
        if (corpus.Captures.Exists(capture => capture.Flows.Any(flow => flow.IsName)))
            corpus = corpus with { Captures = corpus.Captures.ConvertAll(capture => capture with { ShowsNames = true }) };
        foreach (var ofNetwork in cases.Where(each => each.Train.Length > 0).GroupBy(each => string.Join('\n', each.Train)))
        {
            Case first = ofNetwork.FirstOrDefault(each => each is { Overlay: false, Fold: not null }) ?? ofNetwork.First();
            int? fold = first.Overlay ? null : first.Fold;
            string[] files = [.. first.Train, .. fold is null ? [] : first.Test];
            long end = until.TryGetValue(first.Name, out DateTimeOffset time)
                ? time.ToUnixTimeSeconds() * EventTime.Second
                : long.MaxValue;
            Flow[] flows = [.. ReadFlows([.. files.Except(backgrounds)], warn).Where(flow => flow.Start < end).Select(flow =>
                flow with { Duration = Math.Min(flow.Duration, end - flow.Start) })];
            if (flows.Length < LearningPeriod.FewestFlows)
                throw new InputException($"{first.Name}: too few flows are left to fit on");
            var network = new Network(first.Overlay ? first with { Attacks = [], Ignore = [] } : first, fold, flows);
            corpus.Networks.Add(network);
            corpus.Overlays.AddRange(ofNetwork
                .Where(each => each.Overlay && !each.Attacks.Any(attack => attack.IsCounted))
                .Select(each => new Overlay(each, network, [.. ReadFlows([each.Test[^1]], warn)]))
                .Where(overlay => overlay.Flows.Length > 0));
        }

        return corpus;
    }

    private static IEnumerable<Flow> ReadFlows(string[] files, Action<string> warn) =>
        files.Length == 0 ? [] : FlowReader.Read(files, warn: warn);
}
