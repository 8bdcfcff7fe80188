using System.IO.Hashing;
using System.Text;
using FlowGuard.Detection.State;

namespace FlowGuard.Feeds.Sharded;

/// <summary>What a worker runs with, as it tells the next stage. Values are digests, so a topic learns nothing of them.</summary>
/// <param name="Host">The name of its machine.</param>
/// <param name="SentAt">Its wall clock.</param>
/// <param name="Digests">Of each value, by that of its name.</param>
internal sealed record WorkerStamp(string Host, long SentAt, Dictionary<uint, uint> Digests)
{
    public static uint Digest(string text) => XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(text));

    /// <summary>Reads the last part of a message; null in that of a worker from before there were stamps.</summary>
    public static WorkerStamp? Load(BinaryReader reader)
    {
        if (reader.BaseStream.Position == reader.BaseStream.Length)
            return null;
        var stamp = new WorkerStamp(reader.ReadString(), reader.ReadInt64(), []);
        for (int left = reader.ReadInt32(); left > 0; left--)
            stamp.Digests[reader.ReadUInt32()] = reader.ReadUInt32();
        return stamp;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Host);
        writer.Write(SentAt);
        writer.WriteList(Digests, each =>
        {
            writer.Write(each.Key);
            writer.Write(each.Value);
        });
    }
}
