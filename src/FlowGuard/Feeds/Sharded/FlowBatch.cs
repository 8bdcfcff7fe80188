using System.Buffers.Binary;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Feeds.Sharded;

/// <summary>How far the flows of one partition of the flows topic have come on their way to one shard.</summary>
/// <param name="Series">Changes when the router starts without a checkpoint's offset, and numbers its flows anew.</param>
/// <param name="TopicId">The flows topic's; empty where the brokers do not say.</param>
/// <param name="NextOffset">Every message before it has been routed.</param>
/// <param name="Flows">How many flows of the series the shard has been sent.</param>
internal readonly record struct RoutePosition(long Series, string TopicId, long NextOffset, long Flows)
{
    public static RoutePosition None { get; } = new(0, "", -1, 0);

    public static RoutePosition Load(BinaryReader reader) =>
        new(reader.ReadInt64(), reader.ReadString(), reader.ReadInt64(), reader.ReadInt64());

    public void Save(BinaryWriter writer)
    {
        writer.Write(Series);
        writer.Write(TopicId);
        writer.Write(NextOffset);
        writer.Write(Flows);
    }
}

/// <summary>A message from a router to a shard. Flows are numbered, so that the shard can drop what a crash repeats.</summary>
/// <param name="End">The position after its flows.</param>
/// <param name="Exporters">What the router has heard of its exporters, in the batches of shard 0.</param>
/// <param name="Flows">In the partition's order.</param>
internal sealed record FlowBatch(RoutePosition End, List<ExporterNote> Exporters, Flow[] Flows)
{
    // A message starts with the router's partition, so that it can be queued without being read.
    public const int PrefixLength = 8;

    /// <summary>What the router's worker runs with.</summary>
    public WorkerStamp? Stamp { get; init; }

    private static ReadOnlySpan<byte> Mark => "FGSB"u8;

    /// <summary>The partition of the flows topic that a message is from; -1 where it is no batch.</summary>
    public static int SourceOf(ReadOnlySpan<byte> message) =>
        message.Length >= PrefixLength && message.StartsWith(Mark) ? BinaryPrimitives.ReadInt32LittleEndian(message[4..]) : -1;

    /// <summary>Makes a message of so many flows, which have been written to a stream already.</summary>
    public static byte[] Encode(
        int source, RoutePosition end, List<ExporterNote> exporters, int count, MemoryStream flows, WorkerStamp stamp)
    {
        Span<byte> prefix = [.. Mark, 0, 0, 0, 0];
        BinaryPrimitives.WriteInt32LittleEndian(prefix[4..], source);
        return InternalMessages.Encode(prefix, writer =>
        {
            end.Save(writer);
            writer.WriteList(exporters, note => note.Save(writer));
            writer.Write(count);
            flows.WriteTo(writer.BaseStream);
            stamp.Save(writer);
        });
    }

    public static FlowBatch Load(BinaryReader reader)
    {
        var batch = new FlowBatch(
            RoutePosition.Load(reader), reader.ReadList(() => ExporterNote.Load(reader)), new Flow[reader.ReadInt32()]);
        foreach (ref Flow flow in batch.Flows.AsSpan())
            flow = reader.ReadFlow();
        return batch with { Stamp = WorkerStamp.Load(reader) };
    }
}
