using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Windows;

/// <summary>The engine with only the window tests switched on.</summary>
internal sealed class WindowRun
{
    private readonly DetectionOptions _options = new();

    public WindowRun(Action<DetectionOptions>? configure = null)
    {
        foreach (string name in DetectorNames.All.Except([DetectorNames.Markov, DetectorNames.Histogram]))
            _options.Disabled.Add(name);
        configure?.Invoke(_options);
        Use(new Engine(_options));
    }

    public Engine Engine { get; private set; }

    public List<IncidentEvent> Events { get; } = [];

    public List<IncidentEvent> Alerts => Events.FindAll(change => change.Phase == IncidentPhase.Open);

    public List<string> Notices { get; } = [];

    /// <summary>Learns from all of the flows, and goes on from the saved model.</summary>
    public WindowRun Train(IEnumerable<Flow> flows)
    {
        _options.Learning = TimeSpan.FromDays(1000);
        Use(new Engine(_options));
        Replay(flows).Engine.Finish();
        return Reload(Engine.SaveModel);
    }

    public WindowRun Replay(IEnumerable<Flow> flows)
    {
        foreach (Flow flow in flows)
            Engine.Replay(new ReadOnlySpan<Flow>(in flow));
        return this;
    }

    public WindowRun Restart() => Reload(Engine.SaveState);

    private WindowRun Reload(Action<Stream> save)
    {
        using var saved = new MemoryStream();
        save(saved);
        saved.Position = 0;
        Use(Engine.Load(saved, _options, "saved"));
        return this;
    }

    private void Use(Engine engine)
    {
        Engine = engine;
        engine.IncidentChanged += Events.Add;
        engine.Noticed += Notices.Add;
    }
}
