using FlowGuard.Checkpoints;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>Runs stages, each as a member of its consumer group.</summary>
internal sealed class StageRunner(
    TopicReading reading, CheckpointSource checkpoints, Lifetime lifetime, Health health, ILogger log)
{
    /// <summary>A service may be started before the producer that makes its flows topic.</summary>
    public TopicInfo WaitForFlowsTopic(CancellationToken stop)
    {
        string topic = reading.Cluster.Settings.FlowsTopic, problem = $"Topic {topic} does not exist; waiting for it to be made";
        for (bool warned = false; !reading.StopAtEnd && reading.Cluster.IsMissing(topic); warned = true)
        {
            health.Report(Health.Input, problem);
            health.Heartbeat(Health.Input);
            if (!warned)
                log.InputProblem(problem);
            stop.WaitHandle.WaitOne(TimeSpan.FromSeconds(1));
            stop.ThrowIfCancellationRequested();
        }

        return reading.Cluster.Require(topic, TopicUse.Read, stop);
    }

    /// <summary>Repeats a check beside the stages until the result is disposed. One that throws ends the service.</summary>
    public PeriodicCheck Repeat(string name, Func<CancellationToken, TimeSpan> check) => new(name, check, lifetime);

    /// <summary>Runs the only stage on this thread, until it is stopped or at its end.</summary>
    public void Run(Stage stage, CancellationToken stop) => Run(stage, new StageBarrier(stages: 1), stop);

    /// <summary>Runs each stage on a thread of its own, until they are stopped or all at their end.</summary>
    public void RunTogether(Stage[] stages, CancellationToken stop)
    {
        var barrier = new StageBarrier(stages.Length, takeoverTime: EventTime.From(2 * reading.Cluster.Clients.SessionTimeout));
        foreach (Stage stage in stages)
            health.Report(stage.StatusName, "starting");
        Thread[] threads = Array.ConvertAll(stages, stage => new Thread(() => RunOrStop(stage)) { IsBackground = true });
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        void RunOrStop(Stage stage)
        {
            try
            {
                Run(stage, barrier, stop);
            }
            catch (Exception e)
            {
                lifetime.Stop(e is OperationCanceledException && stop.IsCancellationRequested ? null : e);
            }
        }
    }

    private void Run(Stage stage, StageBarrier barrier, CancellationToken stop)
    {
        using var member = new GroupMember(stage, barrier, reading, checkpoints, lifetime, health, log);
        member.Run(stop);
    }
}
