using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Where the flows topic's partitions end. The later stages compare that with the offsets in their messages, so a slow or dead
/// router holds event time where an empty partition does not.
/// </summary>
internal sealed class FlowsTopicEnds
{
    private static readonly TimeSpan PollEvery = TimeSpan.FromMilliseconds(500);

    private readonly ServiceContext _service;
    private readonly string _topic;
    private volatile Known _known;

    /// <exception cref="IOException">The brokers did not answer.</exception>
    public FlowsTopicEnds(ServiceContext service, TopicInfo topic, CancellationToken cancel)
    {
        _service = service;
        _topic = service.Settings.Kafka.FlowsTopic;
        _known = Begin(topic, service.Kafka.Ask(_ => AskForEnds(topic), $"cannot get the offsets of topic '{_topic}'", cancel));
    }

    public (TopicInfo Topic, EndOffsets.Snapshot Ends) Current => _known.Now;

    public TimeSpan Poll()
    {
        try
        {
            long askedAt = WallClock.Now;
            TopicInfo topic = _service.Cluster.Describe(_topic), before = _known.Topic;
            long[] ends = AskForEnds(topic);
            if (topic.Partitions != before.Partitions || (topic.Id != "" && topic.Id != before.Id))
                _known = Begin(topic, ends);
            else
                _known.Ends.Add(ends, askedAt, WallClock.Now);
        }
        catch (KafkaException)
        {
            // The routers report that Kafka does not answer, and event time stands still as the ends grow stale.
        }

        return PollEvery;
    }

    private long[] AskForEnds(TopicInfo topic) =>
        _service.Cluster.ListOffsets(_topic, [.. Enumerable.Range(0, topic.Partitions)], OffsetSpec.Latest());

    private Known Begin(TopicInfo topic, long[] ends) => new(
        topic,
        new EndOffsets(ends, WallClock.Now, _service.StopAtEnd ? 0 : EventTime.From(_service.Settings.Service.PartitionWait)));

    private sealed record Known(TopicInfo Topic, EndOffsets Ends)
    {
        public (TopicInfo, EndOffsets.Snapshot) Now => (Topic, Ends.Current);
    }
}
