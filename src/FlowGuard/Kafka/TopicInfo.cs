using Confluent.Kafka.Admin;

namespace FlowGuard.Kafka;

/// <summary>What the brokers say of a topic.</summary>
/// <param name="Id">Differs for a topic made again under the same name; empty where the brokers do not say.</param>
/// <param name="Partitions">How many it has.</param>
/// <param name="Allowed">What this client may do with it; everything where the brokers do not say.</param>
internal sealed record TopicInfo(string Id, int Partitions, TopicUse Allowed)
{
    public static TopicInfo Of(int partitions, TopicDescription? described) => new(
        $"{described?.TopicId?.MostSignificantBits.Value:x16}{described?.TopicId?.LeastSignificantBits.Value:x16}".TrimStart('0'),
        partitions,
        UseOf(described?.AuthorizedOperations));

    public static TopicUse UseOf(List<AclOperation>? operations) =>
        operations is null or [] || operations.Contains(AclOperation.All)
            ? TopicUse.Read | TopicUse.Write
            : (operations.Contains(AclOperation.Read) ? TopicUse.Read : 0)
                | (operations.Contains(AclOperation.Write) ? TopicUse.Write : 0);

    /// <summary>Whether this is known not to be the topic that had the id.</summary>
    public bool Replaces(string id) => Id != "" && id != "" && Id != id;
}

[Flags]
internal enum TopicUse
{
    None = 0,
    Read = 1,
    Write = 2,
}
