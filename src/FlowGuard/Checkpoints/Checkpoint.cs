namespace FlowGuard.Checkpoints;

/// <summary>Everything that a stream needs to go on.</summary>
/// <param name="Model">The digest of the model that the baseline came from; 0 for none.</param>
/// <param name="Stream">The source's position, the clock, the open steps, the exporters and the undelivered alerts.</param>
/// <param name="Engine">The baseline, the detectors and the open incidents.</param>
internal sealed record Checkpoint(ulong Model, MemoryStream Stream, MemoryStream Engine);
