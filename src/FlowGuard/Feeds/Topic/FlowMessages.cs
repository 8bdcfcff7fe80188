using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Messages;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>Turns a stream's messages into flows. It notes their exporters, and sets aside what it cannot read.</summary>
internal sealed class FlowMessages(
    ReadOptions options, DeadLetters deadLetters, ExporterMonitor exporters, InputMonitor monitor, ILogger log) : IDisposable
{
    public static readonly InputKind Kind = new("topic", "message");

    private readonly Dictionary<int, ExporterName> _partitionNames = [];
    private long _unreadable;

    public MessageDecoder Decoder { get; } = new(options);

    public long Count { get; private set; }

    /// <summary>The flows of the message last taken from a queue, valid until the next call.</summary>
    /// <param name="queue">Where it is from.</param>
    /// <param name="message">Its value.</param>
    /// <param name="milliseconds">Its timestamp.</param>
    /// <param name="again">Whether it was read before the checkpoint, and so is not to be counted.</param>
    public ReadOnlySpan<Flow> Decode(PartitionQueue queue, ReadOnlySpan<byte> message, long milliseconds, bool again = false)
    {
        long timestamp = milliseconds * EventTime.Millisecond;
        Decoder.SkipsReports = again;
        ReadOnlySpan<Flow> exported = Decoder.Decode(message, timestamp, out string? problem);
        MessageOrigin origin = exported.IsEmpty ? default : MessageOrigin.Of(message);
        ReadOnlySpan<Flow> flows = exporters.Correct(exported, origin.Received);
        if (Decoder.Notice is { } notice)
            log.InputProblem($"In the flows topic, {notice}");
        if (again)
            return flows;

        Count++;
        monitor.Note(InputYield.Of(exported, problem));
        if (origin.Exporter is { } exporter)
            exporters.Note(new ExporterName(exporter), exported, origin.Received > 0 ? origin.Received : timestamp);
        else
            exporters.NoteUnattributed(NameOf(queue.Partition), exported, timestamp);
        if (problem is not null)
        {
            _unreadable++;
            deadLetters.Add(queue.Partition, queue.Next - 1, message, problem);
        }

        return flows;
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "messages", Count));
        readings.Add(new(ReadingKind.Count, "messages_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "durations_repaired", Decoder.Repaired));
        deadLetters.Read(readings);
    }

    public void Dispose() => monitor.Dispose();

    private ExporterName NameOf(int partition) => _partitionNames.TryGetValue(partition, out ExporterName name)
        ? name
        : _partitionNames[partition] = ExporterName.Labelled($"partition {partition}");
}
