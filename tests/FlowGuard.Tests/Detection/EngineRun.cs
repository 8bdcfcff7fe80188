using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Detection;

/// <summary>An engine, and all that it has said.</summary>
internal sealed class EngineRun
{
    private readonly DetectionOptions _options = new();

    public EngineRun(Action<DetectionOptions>? configure = null)
    {
        configure?.Invoke(_options);
        Use(new Engine(_options));
    }

    public Engine Engine { get; private set; }

    public List<IncidentEvent> Events { get; } = [];

    public List<IncidentEvent> Alerts => Events.FindAll(change => change.Phase == IncidentPhase.Open);

    public List<string> Notices { get; } = [];

    /// <summary>An engine with only the window tests switched on.</summary>
    public static EngineRun OfWindowTests(Action<DetectionOptions>? configure = null) => new(options =>
    {
        foreach (string name in DetectorNames.All.Except([DetectorNames.Markov, DetectorNames.Histogram]))
            options.Disabled.Add(name);
        configure?.Invoke(options);
    });

    /// <summary>Replays flows in start order to their end.</summary>
    public static EngineRun Over(IEnumerable<Flow> flows, Action<DetectionOptions>? configure = null) =>
        new EngineRun(configure).Replay(flows).Finish();

    /// <summary>Learns from all of the flows, and goes on from the saved model.</summary>
    public EngineRun Train(IEnumerable<Flow> flows)
    {
        _options.Learning = TimeSpan.FromDays(1000);
        Use(new Engine(_options));
        return Replay(flows).Finish().Reload(Engine.SaveModel);
    }

    public EngineRun Replay(IEnumerable<Flow> flows)
    {
        foreach (Flow flow in flows)
            Engine.Replay(new ReadOnlySpan<Flow>(in flow));
        return this;
    }

    public EngineRun Finish()
    {
        Engine.Finish();
        return this;
    }

    public EngineRun Restart() => Reload(Engine.SaveState);

    public double Count(string name) =>
        Engine.Read().Single(reading => reading.Kind == ReadingKind.Count && reading.Name == name).Value;

    private EngineRun Reload(Action<Stream> save)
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
