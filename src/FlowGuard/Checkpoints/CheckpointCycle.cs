using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Checkpoints;

/// <summary>Saves one stream when that is due, without making it wait for the store, and reports what fails.</summary>
internal sealed class CheckpointCycle(CheckpointSeries series, string label, ICheckpointed stream, Health health, ILogger log)
{
    private const int LastAttempts = 3;

    private string StatusName => $"checkpoint of {label}";

    /// <summary>Stores the starting point, so that every later checkpoint has one to fall back on.</summary>
    /// <exception cref="IOException">The brokers' access rules deny the write.</exception>
    public void Start()
    {
        Begin();
        TryEnd();
    }

    /// <summary>Ends a checkpoint that has been stored, and begins one that is due.</summary>
    public void Maintain(long now, bool urgent)
    {
        if (series.CanEnd)
            TryEnd();
        if (series.IsDue(now, urgent) && stream.HasChanged)
            Begin();
    }

    /// <summary>Returns once the stream is stored as it stands.</summary>
    /// <exception cref="IOException">It could not be.</exception>
    public void SaveNow(CancellationToken timeout)
    {
        if (series.IsStoring)
            TryEnd();
        if (!stream.HasChanged)
            return;
        for (int attempt = 1; attempt < LastAttempts && !timeout.IsCancellationRequested; attempt++)
        {
            Begin();
            if (TryEnd())
                return;
        }

        Begin();
        End();
    }

    /// <summary>Waits for a checkpoint that is being stored, and begins no other.</summary>
    public void Abandon()
    {
        if (series.IsStoring)
            TryEnd();
        health.Report(StatusName, null);
    }

    // The stream waits only while its state is copied to memory.
    private void Begin() => series.Begin(stream.TakeCheckpoint, stream.BeforeStoring);

    private bool TryEnd()
    {
        try
        {
            End();
            return true;
        }
        catch (IOException e) when (series.Written > 0 || e is not KafkaFailureException { IsDenied: true })
        {
            log.CheckpointFailed(label, e.Message);
            health.Report(StatusName, e.Message);
            return false;
        }
    }

    private void End()
    {
        bool stored = false;
        try
        {
            series.End();
            stored = true;
            health.Report(StatusName, null);
        }
        finally
        {
            stream.CheckpointEnded(stored);
        }
    }
}

/// <summary>What a <see cref="CheckpointCycle"/> saves.</summary>
internal interface ICheckpointed
{
    /// <summary>Whether there is anything that the last checkpoint lacks.</summary>
    bool HasChanged { get; }

    Checkpoint TakeCheckpoint();

    /// <summary>Waits for whatever must be safe before a checkpoint is. It is called on the thread that stores it.</summary>
    void BeforeStoring();

    void CheckpointEnded(bool stored);
}
