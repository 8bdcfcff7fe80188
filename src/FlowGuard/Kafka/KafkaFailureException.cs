using Confluent.Kafka;

namespace FlowGuard.Kafka;

/// <summary>A request to Kafka has failed. The message is for the operator, and holds no secret.</summary>
internal sealed class KafkaFailureException(string message, ErrorCode code) : IOException(message)
{
    public ErrorCode Code => code;

    /// <summary>Whether the brokers' access rules forbid the request, so that repeating it is of no use.</summary>
    public bool IsDenied => IsDenial(code);

    public static bool IsDenial(ErrorCode code) =>
        code is ErrorCode.TopicAuthorizationFailed or ErrorCode.GroupAuthorizationFailed or ErrorCode.ClusterAuthorizationFailed;
}
