using FlowGuard.Checkpoints;
using FlowGuard.Flows;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Streams;

/// <summary>Makes streams for the feeds, which so need to know nothing of models, rules and outputs.</summary>
internal sealed class StreamFactory(StreamSetup setup, bool resendRefused, Health health, ILogger log)
{
    private readonly HashSet<string> _resent = [];

    /// <summary>Makes a stream, or resumes it from its latest checkpoint.</summary>
    /// <exception cref="InputException">The checkpoint cannot be used.</exception>
    public FlowStream Open(IStreamSource source, CheckpointSeries checkpoints, StreamRole role, FeedTiming timing) =>
        new(setup, source, checkpoints, role, timing, () => TakeResendRequest(checkpoints.Name), health, log);

    /// <summary>Makes the monitor that a stream's source tells of its exporters.</summary>
    public ExporterMonitor WatchExporters(bool inEventTime) =>
        new(setup.Settings.Exports.TrustClocks, setup.Settings.Service.SilentAfter, inEventTime, log);

    /// <inheritdoc cref="InputHealth.Watch"/>
    public InputMonitor WatchInput(InputKind kind, string description) => health.Inputs.Watch(kind, description);

    // A stream sends its refused alerts again once, and not after each rebalance.
    private bool TakeResendRequest(string stream) => resendRefused && _resent.Add(stream);
}
