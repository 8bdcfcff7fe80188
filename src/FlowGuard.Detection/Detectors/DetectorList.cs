using FlowGuard.Detection.Scoring;

namespace FlowGuard.Detection.Detectors;

/// <summary>The engine's detectors, each with its share of the alert budget. The shares add up to one.</summary>
internal static class DetectorList
{
    private static readonly Func<DetectorContext, IDetector>[] Factories =
    [
        context => new HostDetector(context.Share(0.8)),
        context => new Network.Mix.WindowDetector(context.Share(0.1)),
        context => new Network.Volume.VolumeDetector(context.Share(0.1)),
        context => new Network.Watching.WatchlistDetector(context.Share(0)),
        context => new Policy.PolicyDetector(context.Share(0)),
    ];

    public static DetectorSet Create(DetectorContext context) => new(Array.ConvertAll(Factories, create => create(context)));
}
