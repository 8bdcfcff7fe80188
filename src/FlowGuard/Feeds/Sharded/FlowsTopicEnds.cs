using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Feeds.Topic;
using FlowGuard.Kafka;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Where the flows topic's partitions end. The later stages compare that with the offsets in their messages, so a slow or dead
/// router holds event time where an empty partition does not.
/// </summary>
internal sealed class FlowsTopicEnds
{
    private static readonly TimeSpan PollEvery = TimeSpan.FromMilliseconds(500);

    private readonly TopicReading _reading;
    private readonly string _topic;
    private volatile Known _known;

    /// <exception cref="IOException">The brokers did not answer.</exception>
    public FlowsTopicEnds(TopicReading reading, TopicInfo topic, CancellationToken cancel)
    {
        _reading = reading;
        _topic = reading.Cluster.Settings.FlowsTopic;
        KafkaClients kafka = reading.Cluster.Clients;
        _known = Begin(topic, kafka.Ask(_ => AskForEnds(topic), $"cannot get the offsets of topic '{_topic}'", cancel));
    }

    public (TopicInfo Topic, EndOffsets.Snapshot Ends) Current => _known.Now;

    public TimeSpan Poll()
    {
        try
        {
            long askedAt = WallClock.Now;
            TopicInfo topic = _reading.Cluster.Describe(_topic), before = _known.Topic;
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
        _reading.Cluster.ListOffsets(_topic, [.. Enumerable.Range(0, topic.Partitions)], OffsetSpec.Latest());

    private Known Begin(TopicInfo topic, long[] ends) => new(topic, _reading.FollowEnds(ends));

    private sealed record Known(TopicInfo Topic, EndOffsets Ends)
    {
        public (TopicInfo, EndOffsets.Snapshot) Now => (Topic, Ends.Current);
    }
}
