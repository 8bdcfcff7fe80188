using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Feeds.Topic;
using FlowGuard.Incidents;
using FlowGuard.Outputs;
using FlowGuard.Streams;
using FlowGuard.Supervision;

namespace FlowGuard.Http;

/// <summary>What the pages show. Any thread may read it, and none waits for detection to do so.</summary>
internal sealed record ServiceStatus(
    Health Health, StreamStatuses Streams, TopicStatus Topic, IReadOnlyList<OutputSender> Senders, AlertSettings Alerts,
    bool IsSharded, HistoryKeeper Keeper, Func<DetectionOptions> Rules);
