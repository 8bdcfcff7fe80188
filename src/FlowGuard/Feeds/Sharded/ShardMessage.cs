using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Kafka;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Feeds.Sharded;

/// <summary>What a shard tells the stream that makes the incidents: a step's report, or how far it has come.</summary>
/// <param name="Epoch">Rises each time that the shard's event time goes back.</param>
/// <param name="Until">The shard has reported on all steps before this time; 0 before the first.</param>
internal sealed record ShardMessage(long Epoch, long Until)
{
    public StepReport? Report { get; init; }

    /// <summary>Set in place of a report.</summary>
    public FlowsDone? Done { get; init; }

    public List<ExporterNote> Exporters { get; init; } = [];

    public StepCoverage Coverage { get; init; }

    /// <summary>What the shard's worker runs with. Reports, which are many, go without.</summary>
    public WorkerStamp? Stamp { get; init; }

    public long From => Report?.Start ?? Until;

    /// <summary>Reads a whole message. Those of older workers end after the part that checkpoints hold.</summary>
    public static ShardMessage Decode(BinaryReader reader)
    {
        ShardMessage message = Load(reader);
        return reader.BaseStream.Position == reader.BaseStream.Length
            ? message
            : message with { Coverage = StepCoverage.Load(reader), Stamp = WorkerStamp.Load(reader) };
    }

    public static ShardMessage Load(BinaryReader reader) => new(reader.ReadInt64(), reader.ReadInt64())
    {
        Report = new Archive(reader).PassOptional<StepReport>(null),
        Done = reader.ReadBoolean() ? FlowsDone.Load(reader) : null,
        Exporters = reader.ReadList(() => ExporterNote.Load(reader)),
    };

    public byte[] Encode() => InternalMessages.Encode([], writer =>
    {
        Save(writer);
        Coverage.Save(writer);
        Stamp?.Save(writer);
    });

    public void Save(BinaryWriter writer)
    {
        writer.Write(Epoch);
        writer.Write(Until);
        new Archive(writer).PassOptional(Report);
        writer.Write(Done is not null);
        Done?.Save(writer);
        writer.WriteList(Exporters, note => note.Save(writer));
    }
}

/// <summary>The offsets of the flows topic before which a shard has closed every step that it can.</summary>
internal sealed record FlowsDone(string TopicId, List<long> Offsets)
{
    public static FlowsDone None { get; } = new("", []);

    public static FlowsDone Load(BinaryReader reader) => new(reader.ReadString(), reader.ReadList(reader.ReadInt64));

    public bool Reaches(TopicInfo topic, long[] ends) =>
        !topic.Replaces(TopicId) && Offsets.Count >= ends.Length && Offsets.Zip(ends).All(each => each.First >= each.Second);

    public void Save(BinaryWriter writer)
    {
        writer.Write(TopicId);
        writer.WriteList(Offsets, writer.Write);
    }
}
