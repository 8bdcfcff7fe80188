namespace FlowGuard.Streams;

/// <summary>Work with checkpoints of its own, from when a worker takes it up until it leaves it.</summary>
internal interface IStream
{
    /// <summary>Whether so many alerts wait for an output that no more should be read.</summary>
    bool IsBlocked { get; }

    /// <inheritdoc cref="Checkpoints.CheckpointCycle.Start"/>
    void Start();

    /// <summary>Checkpoints, and delivers alerts until none is left or time is up. The rest stay in the checkpoint.</summary>
    /// <exception cref="IOException">The checkpoint could not be stored.</exception>
    void Drain(CancellationToken timeout);

    /// <summary>Ends the stream in this process, without another checkpoint.</summary>
    void Abandon();
}
