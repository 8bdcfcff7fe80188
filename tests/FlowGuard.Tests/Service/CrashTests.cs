using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Service;

public sealed class CrashTests
{
    [Fact]
    public void Killed_at_twenty_points_it_gives_the_alerts_of_an_undisturbed_run()
    {
        const int Kills = 20;
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        var random = new Random(5);
        string[] flags = RunningService.On(
            kafka, "--state", state.Root, "--set", "Service:CheckpointEvery=20ms", "--set", "Service:PartitionWait=0");
        int resumed = 0;
        foreach ((int, byte[])[] part in Traffic.Spread(Traffic.Flows).Chunk((Traffic.Flows.Length / Kills) + 1))
        {
            kafka.Produce(MockKafka.Flows, part);
            DateTime started = DateTime.UtcNow;

            // Half of the runs leave the open steps out of their checkpoints, for the next to read again.
            using var service = new RunningService([.. flags, "--set", $"Service:CheckpointFlows={random.Next(2) * 100_000}"]);
            service.WaitForLog("Assigned");

            // Some die while loading, and the rest soon after a checkpoint, in the midst of the flows, alerts and
            // checkpoints that follow.
            if (random.Next(4) > 0)
                service.WaitUntil(() => Directory.GetFiles(state.Root, "*.checkpoint").Count(
                    file => File.GetLastWriteTimeUtc(file) > started) == 2, 2);
            Thread.Sleep(random.Next(150));
            service.Kill();
            resumed += service.Log.Contains("resumes from") ? 1 : 0;
        }

        Assert.True(resumed > Kills / 2);
        Assert.NotEmpty(kafka.ReadAlerts());
        Cli.Succeed(["run", .. flags, "--stop-at-end"]);
        Traffic.AssertSameAsReplay(kafka.ReadAlerts());
    }
}
