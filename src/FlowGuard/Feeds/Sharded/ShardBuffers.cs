using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Deals one partition's flows to the shards of their two hosts. The first flow of each step goes to every shard, so that all
/// keep the same event time. What goes where depends only on the flows, so a router that repeats them numbers them alike.
/// A connection's name goes where its flow does. Answers, leases and MACs may concern any host, and go to every shard.
/// </summary>
internal sealed class ShardBuffers(int shards)
{
    // About 3,000 flows: enough to compress well, and far below what a broker takes.
    private const int BatchBytes = 128 << 10;

    private readonly Buffer[] _buffers = [.. Enumerable.Range(0, shards).Select(_ => new Buffer())];
    private readonly Buffer _flow = new();
    private long _stepEnd;

    public bool IsFull { get; private set; }

    public MacFilter Macs { get; } = new();

    public void Add(in Flow flow)
    {
        if (Macs.IsRepeat(flow))
            return;
        _flow.Bytes.SetLength(0);
        _flow.Writer.Write(flow);

        if (flow.IsName ? NameRecord.SourceOf(flow) is NameSource.Answer or NameSource.Lease or NameSource.Mac : BeginsStep(flow))
        {
            Array.ForEach(_buffers, CopyFlowTo);
            return;
        }

        int first = HostPart.IndexOf(flow.Source, shards), second = HostPart.IndexOf(flow.Destination, shards);
        CopyFlowTo(_buffers[first]);
        if (second != first)
            CopyFlowTo(_buffers[second]);
    }

    /// <summary>Gives each shard's flows, with their count and that of all it has been dealt, and empties the buffers.</summary>
    public void Flush(Action<int, MemoryStream, int, long> send)
    {
        for (int shard = 0; shard < shards; shard++)
        {
            Buffer buffer = _buffers[shard];
            send(shard, buffer.Bytes, buffer.Count, buffer.Total += buffer.Count);
            buffer.Bytes.SetLength(0);
            buffer.Count = 0;
        }

        IsFull = false;
    }

    /// <summary>The buffers must be empty.</summary>
    public void Save(BinaryWriter writer)
    {
        writer.Write(_stepEnd);
        Array.ForEach(_buffers, buffer => writer.Write(buffer.Total));
    }

    public void Load(BinaryReader reader)
    {
        _stepEnd = reader.ReadInt64();
        Array.ForEach(_buffers, buffer => buffer.Total = reader.ReadInt64());
    }

    // Time may also go back, as it does after a wild timestamp.
    private bool BeginsStep(in Flow flow)
    {
        if (flow.Start < _stepEnd && !PartitionClock.IsStale(flow, _stepEnd))
            return false;
        _stepEnd = flow.Start - (flow.Start % Engine.DefaultStepLength) + Engine.DefaultStepLength;
        return true;
    }

    private void CopyFlowTo(Buffer buffer)
    {
        _flow.Bytes.WriteTo(buffer.Bytes);
        buffer.Count++;
        IsFull |= buffer.Bytes.Length >= BatchBytes;
    }

    private sealed class Buffer
    {
        public BinaryWriter Writer { get; } = new(new MemoryStream());

        public MemoryStream Bytes => field ??= (MemoryStream)Writer.BaseStream;

        public int Count { get; set; }

        public long Total { get; set; }
    }
}
