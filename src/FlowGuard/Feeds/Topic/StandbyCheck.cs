using FlowGuard.Checkpoints;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Topic;

/// <summary>Tries what a standby would need in order to take over, and makes it ready only while all of that works.</summary>
internal sealed class StandbyCheck(ServiceContext service, Stage stage)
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

        service.Status.Report(stage.StatusName, problem);
        if ((problem is null) != (_problem is null))
            service.Log.InputProblem(problem ?? "This standby can take over again");
        _problem = problem;
        return Interval;
    }

    private void TryEverything(CancellationToken cancel)
    {
        int partitions = service.Cluster.Require(stage.Topic, TopicUse.Read, cancel, create: false).Partitions;
        service.CheckOutputTopics(cancel);
        service.Store.Check(cancel);
        if (WallClock.Now - _readAt < ReadCheckpointsEvery)
            return;
        service.Store.Read(stage.Streams([.. Enumerable.Range(0, partitions)]).Keys, cancel)
            .ForEach(CheckpointSeries.ThrowIfNewer);
        _readAt = WallClock.Now;
    }
}
