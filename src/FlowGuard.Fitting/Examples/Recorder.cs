using FlowGuard.Detection;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Fitting.Examples;

/// <summary>Runs an engine, and puts each conversation that it would have scored into the group that a function gives.</summary>
/// <param name="alphabetOnly">A library of which the engine uses only the alphabet, as it scores nothing.</param>
internal sealed class Recorder(Library alphabetOnly)
{
    /// <summary>Records what is scored once the network has been learned.</summary>
    public void AfterLearning(Network network, Flow[] flows, Func<SymbolStream, ExampleGroup?> groupOf)
    {
        Engine engine = NewEngine(network, network.Learning);
        engine.SkipOpening();
        Run(engine, engine.RecordInputs, flows, stream => engine.IsLearning ? null : groupOf(stream));
    }

    /// <summary>Records what is scored with no baseline.</summary>
    public void InOpening(Network network, Flow[] flows, Func<SymbolStream, ExampleGroup?> groupOf)
    {
        Engine engine = NewEngine(network, Opening.Length);
        engine.RecordInputs((SymbolStream _, in Inputs _, LawMixture? _) => { });

        // The engine knows what its input shows from the first record of each kind, which on a network comes at once.
        var first = new NameRecord { Time = flows[0].Start, Source = default, Client = default, Name = DomainName.Of("example") };
        if (network.ShowsNames)
            engine.Add([(first with { Source = NameSource.Answer }).ToFlow(), (first with { Source = NameSource.Tls }).ToFlow()]);
        Run(engine, engine.RecordOpening, flows, groupOf);
    }

    private static void Run(Engine engine, Action<InputRecorder> record, Flow[] flows, Func<SymbolStream, ExampleGroup?> groupOf)
    {
        List<(ExampleGroup Group, Example Example)> recorded = [];
        record((SymbolStream stream, in Inputs inputs, LawMixture? laws) =>
        {
            if (groupOf(stream) is not { } group)
                return;
            var example = new Example
            {
                Inputs = inputs,
                Window = stream.Window,
                NetworkLaws = laws,
                Conversation = stream.Key,
                Host = Fingerprint.Of(stream.Host),
                Time = stream.LastSeen,
                Service = stream.Service,
                Name = stream.Name,
                Facts = stream.Facts,
            };
            lock (recorded)
                recorded.Add((group, example));
        });
        engine.Replay(flows);
        engine.Finish();
        foreach ((ExampleGroup group, Example example) in recorded.OrderBy(each => (each.Example.Time, each.Example.Conversation)))
            group.Examples.Add(example);
    }

    private Engine NewEngine(Network network, long learning)
    {
        var options = new DetectionOptions { Learning = TimeSpan.FromMicroseconds(learning) };
        Array.ForEach(network.Case.Home.Split(','), options.Home.Add);
        foreach (string detector in (string[])[DetectorNames.Markov, DetectorNames.Histogram, DetectorNames.Volume])
            options.Disabled.Add(detector);
        var engine = new Engine(options, Engine.DefaultStepLength, alphabetOnly);
        engine.KeepNoSummaries();
        return engine;
    }
}
