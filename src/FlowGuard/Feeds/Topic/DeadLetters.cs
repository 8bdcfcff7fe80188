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

    // Room for a letter's headers and framing.
    private const int Envelope = 2048;

    // What is kept of a letter that the brokers do not take whole.
    private const int LongestExcerpt = 64 << 10;

    private static readonly TimeSpan FlushTimeout = TimeSpan.FromSeconds(5);
    private readonly KafkaWriter? _writer = kafka.Settings.DeadLetterTopic is { } topic ? new(kafka, topic) : null;
    private readonly int _longestUsual = Math.Max(0, kafka.LongestMessage - Envelope);
    private KafkaWriter? _largeWriter;
    private long _unreadable, _cut, _failures;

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
        if (message.Length > _longestUsual)
        {
            if (WriteLarge(letter) is not { } refusal)
                return;
            letter.Value = message[..Math.Min(_longestUsual, LongestExcerpt)].ToArray();
            headers.Add("flowguard.length", Encoding.UTF8.GetBytes($"{message.Length}"));
            if (IsWorthLogging(++_cut))
            {
                log.InputProblem($"The dead letter of partition {partition}, offset {offset} has only the first "
                    + $"{letter.Value.Length:N0} of {message.Length:N0} bytes: {refusal}");
            }
        }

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

    public void Dispose()
    {
        _writer?.Dispose();
        _largeWriter?.Dispose();
    }

    private static bool IsWorthLogging(long count) => count <= LoggedInFull || long.IsPow2(count);

    // Returns why it did not arrive, or null. A producer of its own has no limit, and its failure puts no other letter in doubt.
    private string? WriteLarge(Message<byte[]?, byte[]?> letter)
    {
        _largeWriter ??= new(kafka, kafka.Settings.DeadLetterTopic!, required: new() { ["message.max.bytes"] = "1000000000" });
        using var timeout = new CancellationTokenSource(FlushTimeout);
        try
        {
            _largeWriter.Write(Partition.Any, letter, timeout.Token);
            _largeWriter.Flush(timeout.Token);
            return null;
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            _largeWriter.Dispose();
            _largeWriter = null;
            return e is IOException ? e.Message : "the brokers did not acknowledge the whole in time";
        }
    }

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
