using FlowGuard.Checkpoints;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>Tries what a standby would need in order to take over, and makes it ready only while all of that works.</summary>
internal sealed class StandbyCheck(Stage stage, KafkaCluster cluster, ICheckpointStore store, Health health, ILogger log)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(3);

    // Reading checkpoints costs far more than the rest.
    private const long ReadCheckpointsEvery = 10 * EventTime.Minute;

    private long _readAt;
    private string? _problem;

    public TimeSpan Run(CancellationToken cancel)
    {
        string? problem = null;
        try
        {
            TryEverything(cancel);
        }
        catch (Exception e) when (e is IOException or InputException or UnauthorizedAccessException)
        {
            problem = $"This standby could not take over: {e.Message}";
        }

        health.Report(stage.StatusName, problem);
        if ((problem is null) != (_problem is null))
            log.InputProblem(problem ?? "This standby can take over again");
        _problem = problem;
        return Interval;
    }

    private void TryEverything(CancellationToken cancel)
    {
        int partitions = cluster.Require(stage.Topic, TopicUse.Read, cancel, create: false).Partitions;
        cluster.RequireOutputTopics(cancel);
        store.Check(cancel);
        if (WallClock.Now - _readAt < ReadCheckpointsEvery)
            return;
        store.Read(stage.Streams([.. Enumerable.Range(0, partitions)]).Keys, cancel)
            .ForEach(CheckpointSeries.ThrowIfNewer);
        _readAt = WallClock.Now;
    }
}
