using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Detection.State;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// How far a stream has read its partitions, and of which topic: what a checkpoint says of that, whether it still holds, and what
/// the brokers deleted before it was read.
/// </summary>
internal sealed class TopicPosition(
    KafkaCluster cluster, string topic, PartitionQueue[] queues, StartingOffsets start, ILogger log)
{
    private readonly string _brokers = cluster.Settings.Brokers!;

    // The checkpoint's offsets. Messages before them are read only to fill the open steps again.
    private readonly long[] _resumeAt = new long[queues.Length];
    private readonly MessageMark[] _marks = new MessageMark[queues.Length];
    private string _savedId = "";
    private string? _savedBrokers;
    private long _expired;

    /// <summary>The messages that were deleted before they were read.</summary>
    public long Expired => Volatile.Read(ref _expired);

    /// <summary>Whether the message at an offset of the stream's nth partition was taken before the checkpoint.</summary>
    public bool WasTaken(int index, long offset) => offset < _resumeAt[index];

    public void Mark(int index, MessageMark taken) => _marks[index] = taken;

    /// <summary>The offsets after the last messages that have been taken.</summary>
    public TopicPartitionOffset[] Offsets() => [.. queues.Zip(
        _resumeAt, (queue, resumeAt) => new TopicPartitionOffset(topic, queue.Partition, Math.Max(queue.Next, resumeAt)))];

    /// <summary>
    /// Settles where each partition starts: at the checkpoint's offset, else the group's, else its first message. It starts
    /// earlier where it has messages to read again. Returns for each whether the checkpoint's offsets still hold.
    /// </summary>
    /// <exception cref="IOException">The brokers did not answer.</exception>
    public bool[] Seek(long?[] rereadFrom, CancellationToken cancel)
    {
        bool otherBrokers = _savedBrokers is not null && _savedBrokers != _brokers;
        bool hasIds = _savedId != "" && start.Topic.Id != "";
        bool replaced = hasIds ? start.Topic.Replaces(_savedId) : HasOtherMessages(cancel);

        // With nothing else to go by, other brokers that do not know the group are another cluster.
        bool moved = otherBrokers && (replaced || (!hasIds && queues.All(queue => start.Committed[queue.Partition] < 0)));
        if (moved || replaced)
        {
            log.InputProblem((moved
                ? $"The checkpoint is from another cluster, {_savedBrokers}"
                : $"Topic {topic} has been deleted and made again since the checkpoint")
                + "; its baseline is kept, and its offsets are not");
        }

        bool[] resumed = new bool[queues.Length];
        for (int i = 0; i < queues.Length; i++)
        {
            PartitionQueue queue = queues[i];
            long saved = moved || replaced ? -1 : queue.Next, first = start.First[queue.Partition];

            // A mirror translates the group's offsets to another cluster. Those of a deleted topic mean nothing.
            long next = NextOffset(queue.Partition, saved, replaced && !moved ? -1 : start.Committed[queue.Partition], moved);
            resumed[i] = next == saved;
            _marks[i] = resumed[i] ? _marks[i] : default;
            _resumeAt[i] = next;
            queue.StartAt(resumed[i] ? Math.Clamp(rereadFrom[i] ?? next, first, next) : next);
        }

        return resumed;
    }

    /// <summary>
    /// Counts the gaps in the offsets read that lie before their partition's first message. The others are transaction markers
    /// or compacted keys. One thread calls this at a time, and it need not be the one that detects.
    /// </summary>
    /// <exception cref="KafkaException">A broker did not answer.</exception>
    public void CountExpired()
    {
        int[] known = Array.ConvertAll(queues, queue => queue.Gaps.Count);
        if (known.Sum() == 0)
            return;
        long[] first = cluster.ListOffsets(topic, [.. queues.Select(queue => queue.Partition)], OffsetSpec.Earliest());
        for (int i = 0; i < queues.Length; i++)
        {
            for (; known[i] > 0 && queues[i].Gaps.TryDequeue(out (long From, long To) gap); known[i]--)
            {
                long from = Math.Max(gap.From, _resumeAt[i]), lost = Math.Min(gap.To, first[i]) - from;
                if (lost <= 0)
                    continue;
                Interlocked.Add(ref _expired, lost);
                log.MessagesExpired(queues[i].Partition, topic, lost, from);
            }
        }
    }

    /// <summary>Returns the offsets that it wrote.</summary>
    public TopicPartitionOffset[] Save(BinaryWriter writer)
    {
        TopicPartitionOffset[] offsets = Offsets();
        writer.Write(_brokers);
        writer.WriteList(offsets, next => writer.Write(next.Offset.Value));
        return offsets;
    }

    public void Load(BinaryReader reader)
    {
        _savedBrokers = reader.ReadString();
        foreach ((long next, PartitionQueue queue) in reader.ReadList(reader.ReadInt64).Zip(queues))
            queue.StartAt(next);
    }

    public void SaveIdentity(BinaryWriter writer)
    {
        writer.Write(start.Topic.Id);
        writer.WriteList(_marks, mark =>
        {
            writer.Write(mark.Offset);
            writer.Write(mark.Digest);
        });
    }

    public void LoadIdentity(BinaryReader reader)
    {
        _savedId = reader.ReadString();
        reader.ReadList(() => new MessageMark(reader.ReadInt64(), reader.ReadUInt64()))
            .Take(_marks.Length).ToArray().CopyTo(_marks, 0);
    }

    // A partition that ends before its mark may only have lost its tail, so the other partitions decide.
    private bool HasOtherMessages(CancellationToken cancel) => MessageMark.AnyDiffers(
        cluster.Clients,
        topic,
        queues.Zip(_marks, (queue, mark) => (queue.Partition, Mark: mark))
            .Where(each => each.Mark.Digest != 0
                && each.Mark.Offset >= start.First[each.Partition] && each.Mark.Offset < start.Ends[each.Partition])
            .ToDictionary(),
        cancel);

    private long NextOffset(int partition, long saved, long committed, bool moved)
    {
        long first = start.First[partition], next = saved;
        if (next < 0 && committed > first)
        {
            next = committed;
            if (!moved)
                log.CheckpointMissing(partition, topic, committed);
        }

        if (next >= first && next <= start.Ends[partition])
            return next;
        if (next >= 0)
        {
            log.OffsetGone(partition, topic, next, first);
            _expired += Math.Max(0, first - next);
        }

        return first;
    }
}
