namespace FlowGuard.Flows.Sorting;

/// <summary>The times of the flows that have been read so far.</summary>
/// <param name="First">The earliest start.</param>
/// <param name="ActiveSpan">The time covered, less long gaps. More flows can only make it longer.</param>
internal readonly record struct InputExtent(long First, long ActiveSpan);
