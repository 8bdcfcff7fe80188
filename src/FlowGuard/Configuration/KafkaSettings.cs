namespace FlowGuard.Configuration;

/// <summary>The cluster, the topics, and properties passed on to librdkafka.</summary>
internal sealed class KafkaSettings
{
    private const int LongestTopicName = 249, MostShards = 1024;

    public string? Brokers { get; set; }

    public string FlowsTopic { get; set; } = "flowguard-flows";

    public string? AlertsTopic { get; set; } = "flowguard-alerts";

    public string? DeadLetterTopic { get; set; }

    public string? StateTopic { get; set; }

    public string Group { get; set; } = "flowguard";

    public StreamMode Mode { get; set; } = StreamMode.Merged;

    public int Shards { get; set; } = 4;

    public string? ShardsTopic { get; set; }

    public string? FindingsTopic { get; set; }

    public TimeSpan ConnectTimeout { get; set; } = TimeSpan.FromSeconds(10);

    public Dictionary<string, string> Client { get; } = new(PropertyNames.Comparer);

    public Dictionary<string, string> Consumer { get; } = new(PropertyNames.Comparer);

    public Dictionary<string, string> Producer { get; } = new(PropertyNames.Comparer);

    internal string ShardsTopicName => ShardsTopic ?? $"{StreamName}.shards";

    internal string FindingsTopicName => FindingsTopic ?? $"{StreamName}.findings";

    /// <summary>What the checkpoints and internal topics of this group and flows topic are named after.</summary>
    internal string StreamName =>
        string.Concat($"{Group}.{FlowsTopic}".Select(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' ? c : '_'));

    /// <summary>The environment spells sasl.password as SASL_PASSWORD.</summary>
    public static string PropertyName(string key) => key.Replace('_', '.').ToLowerInvariant();

    public IEnumerable<string> Validate()
    {
        string?[] topics = [FlowsTopic, AlertsTopic, DeadLetterTopic, StateTopic, ShardsTopic, FindingsTopic];
        string[] names =
        [
            nameof(FlowsTopic), nameof(AlertsTopic), nameof(DeadLetterTopic), nameof(StateTopic), nameof(ShardsTopic),
            nameof(FindingsTopic),
        ];
        for (int i = 0; i < topics.Length; i++)
        {
            if (topics[i] is not { } topic)
                continue;
            if (!IsTopicName(topic))
                yield return $"{names[i]}: '{topic}' is not a topic name, which has only letters, digits, '.', '_' and '-'.";
            else if (Array.IndexOf(topics, topic) is int first && first < i)
                yield return $"{names[i]} must differ from {names[first]}.";
        }

        if (Shards is < 1 or > MostShards)
            yield return $"Shards must be between 1 and {MostShards}.";
        if (Brokers is { Length: 0 })
            yield return "Brokers must be a list such as kafka1:9092,kafka2:9092.";
        if (ConnectTimeout < TimeSpan.FromSeconds(1) || ConnectTimeout > TimeSpan.FromDays(1))
            yield return "ConnectTimeout must be between 1s and 1d.";
    }

    private static bool IsTopicName(string topic)
    {
        foreach (char character in topic)
        {
            if (!char.IsAsciiLetterOrDigit(character) && character is not ('.' or '_' or '-'))
                return false;
        }

        return topic.Length is > 0 and <= LongestTopicName;
    }

    private sealed class PropertyNames : IEqualityComparer<string>
    {
        public static readonly PropertyNames Comparer = new();

        public bool Equals(string? x, string? y) => PropertyName(x!) == PropertyName(y!);

        public int GetHashCode(string key) => PropertyName(key).GetHashCode(StringComparison.Ordinal);
    }
}

/// <summary>How the partitions of the flows topic become streams.</summary>
internal enum StreamMode
{
    /// <summary>One worker merges all partitions by event time, and the others stand by.</summary>
    Merged,

    /// <summary>Each partition is a stream with its own state, and the workers share them.</summary>
    PerPartition,

    /// <summary>The workers share the hosts of one network, however its flows are spread over the partitions.</summary>
    Sharded,
}
