using FlowGuard.Configuration;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Feeds.Sharded;

/// <summary>Every checkpoint holds the number of shards: with another, hosts would lose what was learned of them.</summary>
internal static class ShardCount
{
    private const string Section = "shard count";

    public static void Save(BinaryWriter writer, int shards) => Sections.Write(writer, Section, 1, to => to.Write(shards));

    /// <exception cref="InputException">The checkpoint has another number.</exception>
    public static void Check(Sections sections, int shards, KafkaSettings kafka) =>
        sections.Load(Section, reader => Require(reader.ReadInt32(), shards, kafka));

    /// <inheritdoc cref="Check"/>
    public static void Require(int before, int now, KafkaSettings kafka)
    {
        if (before != now)
        {
            throw new InputException(
                $"topic '{kafka.ShardsTopicName}' has {now} partitions, but hosts were shared among {before}; "
                + "to change the number of shards, start afresh with another --group");
        }
    }
}
