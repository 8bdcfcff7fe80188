using FlowGuard.Flows;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Checkpoints;

/// <summary>Opens the series of checkpoints that a store keeps for each stream.</summary>
/// <param name="store">Where they are.</param>
/// <param name="interval">How often a stream is saved.</param>
/// <param name="log">Is told of damaged ones.</param>
internal sealed class CheckpointSource(ICheckpointStore store, TimeSpan interval, ILogger log)
{
    public ICheckpointStore Store => store;

    /// <summary>Goes on from what the store was found to hold, which may be of several streams.</summary>
    /// <exception cref="InputException">The stream has checkpoints, and none can be used.</exception>
    public CheckpointSeries Open(string stream, IEnumerable<StoredCheckpoint> stored) =>
        new(store, interval, stream, stored, log);
}
