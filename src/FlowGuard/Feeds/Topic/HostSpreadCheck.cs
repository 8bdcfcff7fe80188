using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;
using FlowGuard.Flows.Messages;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Warns where each partition is a stream but hosts span partitions. It reads the partitions' last messages with a consumer of
/// its own, since a worker that has one partition could not tell from that.
/// </summary>
internal sealed class HostSpreadCheck(
    KafkaCluster cluster, ReadOptions options, IList<string> home, TopicStatus status, ILogger log)
{
    private const int MostPartitions = 16, MessagesEach = 1000, FlowsEach = 4 * MessagesEach;
    private const long WarningsApart = EventTime.Hour;
    private static readonly TimeSpan LongestInterval = TimeSpan.FromMinutes(10);

    private readonly string _topic = cluster.Settings.FlowsTopic;
    private readonly MessageDecoder _decoder = new(options);
    private readonly HomeNetworks _home = home.Count > 0 ? new HomeNetworks(home.Select(Subnet.Parse)) : HomeNetworks.Private;

    private TimeSpan _interval = TimeSpan.FromSeconds(1);
    private long _sampledUpTo, _warnedAt;

    /// <summary>Takes a sample if there are new messages. Samples start a second apart, and grow rarer.</summary>
    public TimeSpan Run(CancellationToken cancel)
    {
        try
        {
            int[] partitions = [.. Enumerable.Range(0, cluster.CountPartitions(_topic))];
            long[] ends = cluster.ListOffsets(_topic, partitions, OffsetSpec.Latest());
            if (ends.Sum() == _sampledUpTo)
                return _interval;
            Report(HostSpread.Of(Sample(ends, cancel), _home));
            _sampledUpTo = ends.Sum();
            _interval = 2 * _interval < LongestInterval ? 2 * _interval : LongestInterval;
        }
        catch (KafkaException)
        {
            // The streams report that Kafka does not answer.
        }

        return _interval;
    }

    private void Report(HostSpread spread)
    {
        status.HostSpread = spread;
        if (!spread.IsHarmful || WallClock.Now - _warnedAt < WarningsApart)
            return;
        _warnedAt = WallClock.Now;
        log.HostsSpanPartitions(spread.Spanning, spread.Sampled);
    }

    private List<(Address, int)> Sample(long[] ends, CancellationToken cancel)
    {
        Dictionary<int, int> unread = Enumerable.Range(0, ends.Length).Where(partition => ends[partition] > 0)
            .Take(MostPartitions).ToDictionary(partition => partition, _ => FlowsEach);
        using IConsumer<Ignore, byte[]> consumer = cluster.Clients.NewConsumer<Ignore, byte[]>();
        consumer.Assign(unread.Keys.Select(
            partition => new TopicPartitionOffset(_topic, partition, Math.Max(0, ends[partition] - MessagesEach))));
        List<(Address, int)> flows = [];
        long deadline = WallClock.Now + EventTime.From(cluster.Settings.ConnectTimeout);
        while (unread.Count > 0 && WallClock.Now < deadline)
        {
            cancel.ThrowIfCancellationRequested();
            if (consumer.Consume(millisecondsTimeout: 100) is not { } result || !unread.ContainsKey(result.Partition))
                continue;
            int partition = result.Partition;
            if (!result.IsPartitionEOF)
            {
                long timestamp = result.Message.Timestamp.UnixTimestampMs * EventTime.Millisecond;
                foreach (ref readonly Flow flow in _decoder.Decode(result.Message.Value, timestamp, out _))
                {
                    if (flow.IsName)
                        continue;
                    flows.Add((flow.Source, partition));
                    unread[partition]--;
                }
            }

            if (result.IsPartitionEOF || result.Offset.Value >= ends[partition] - 1 || unread[partition] <= 0)
                unread.Remove(partition);
        }

        return flows;
    }
}
