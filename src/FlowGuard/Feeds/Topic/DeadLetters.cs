using System.Text;
using Confluent.Kafka;
using FlowGuard.Detection.Findings;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Counts unreadable messages, logs a few, and copies them to the dead-letter topic. No failure here stops the stream.
/// </summary>
internal sealed class DeadLetters(KafkaClients kafka, ILogger log) : IDisposable
{
    private const int LoggedInFull = 5;
    private static readonly TimeSpan FlushTimeout = TimeSpan.FromSeconds(5);
    private readonly KafkaWriter? _writer = kafka.Settings.DeadLetterTopic is { } topic ? new(kafka, topic) : null;
    private long _unreadable, _failures;

    public void Add(int partition, long offset, ReadOnlySpan<byte> message, string cause)
    {
        if (IsWorthLogging(++_unreadable))
            log.Unreadable(partition, offset, cause, _unreadable);
        if (_writer is null)
            return;
        Headers headers = [];
        foreach ((string name, object value) in (ReadOnlySpan<(string, object)>)
            [("topic", kafka.Settings.FlowsTopic), ("partition", partition), ("offset", offset), ("cause", cause)])
        {
            headers.Add($"flowguard.{name}", Encoding.UTF8.GetBytes(value.ToString()!));
        }

        var letter = new Message<byte[]?, byte[]?> { Value = message.ToArray(), Headers = headers };
        Try(() => _writer.Write(Partition.Any, letter, new CancellationToken(canceled: true)));
    }

    /// <summary>Waits for the copies, before a checkpoint puts their originals behind it. Any thread may call this.</summary>
    public void WaitForCopies()
    {
        using var timeout = new CancellationTokenSource(FlushTimeout);
        Try(() => _writer?.WaitForReports(timeout.Token));
    }

    /// <summary>Logs and counts a copy that has failed since the last one was written.</summary>
    public void ReportFailure() => Try(() => _writer?.ThrowIfFailed());

    public void Read(List<Reading> readings) => readings.Add(new(ReadingKind.Count, "dead_letter_failures", _failures));

    public void Dispose() => _writer?.Dispose();

    private static bool IsWorthLogging(long count) => count <= LoggedInFull || long.IsPow2(count);

    private void Try(Action write)
    {
        try
        {
            write();
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            if (IsWorthLogging(Interlocked.Increment(ref _failures)))
                log.InputProblem(
                    $"Dead letters may be missing: {(e is IOException ? e.Message : "their topic does not keep up")}");
        }
    }
}
