using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>All that shards share. They only read it, and it changes only between steps.</summary>
internal sealed class SharedBaseline(DetectionOptions options) : IArchived
{
    private readonly bool[] _enabled = Array.ConvertAll(Measure.All, measure => options.IsEnabled(measure.Detector));

    public BaselineClock Clock { get; } = new(options);

    public PeerGroups Peers { get; } = new();

    public ServiceModels Services { get; } = new();

    public bool HasCounts { get; } = options.IsEnabled(DetectorNames.Host);

    /// <summary>Whether hosts' summaries are kept up. Only explanations read them, and no detector does.</summary>
    public bool KeepsSummaries { get; set; } = true;

    public bool IsEnabled(Measure measure) => _enabled[measure.Id];

    public void Transfer(Archive archive)
    {
        Clock.Transfer(archive);
        Peers.Transfer(archive);
        Services.Transfer(archive);
    }
}
