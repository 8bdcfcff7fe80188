using FlowGuard.Streams.Exporters;

namespace FlowGuard.Streams;

/// <summary>What is normal for a kind of feed.</summary>
/// <param name="SilentAfter">Longer than its pauses, where the settings do not say.</param>
/// <param name="Delay">How late it is known to deliver flows, in microseconds; the allowed lateness is at least this.</param>
internal sealed record FeedTiming(TimeSpan SilentAfter, long Delay = 0)
{
    public static FeedTiming Continuous { get; } = new(ExporterMonitor.UsualLongestPause);
}
