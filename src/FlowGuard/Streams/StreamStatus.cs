using System.Collections.Concurrent;
using FlowGuard.Detection.Findings;
using FlowGuard.Report.Recording;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Streams;

/// <summary>One stream at one moment.</summary>
internal sealed record StreamStatus(
    double Learning, long Clock, long Lag, bool IsSilent, IReadOnlyList<Reading> Readings, Recorder Recorder,
    ExporterStatus[] Exporters, RefusedAlert[] Refused);

/// <summary>The latest status of this worker's streams, by partition or shard; -1 where one stream has all the flows.</summary>
internal sealed class StreamStatuses : ConcurrentDictionary<int, StreamStatus>;
