namespace FlowGuard.Checkpoints;

/// <summary>Keeps two checkpoints of each stream, in slots 0 and 1. Writing one never harms the other.</summary>
internal interface ICheckpointStore : IDisposable
{
    /// <summary>What the slots of these streams hold, whole or damaged.</summary>
    /// <exception cref="IOException">The store cannot be read now.</exception>
    List<StoredCheckpoint> Read(IReadOnlyCollection<string> streams, CancellationToken cancel);

    /// <summary>Makes sure, as far as can be without writing one, that a checkpoint could be stored now.</summary>
    /// <exception cref="IOException">It could not.</exception>
    void Check(CancellationToken cancel);

    /// <summary>Streams may call this from several threads at once.</summary>
    /// <exception cref="IOException">The slot may hold the old checkpoint, the new one, or a damaged one.</exception>
    void Write(string stream, int slot, ReadOnlyMemory<byte> content);
}

/// <summary>The content of one slot, with where it is in words.</summary>
internal sealed record StoredCheckpoint(string Stream, string Place, byte[] Content);
