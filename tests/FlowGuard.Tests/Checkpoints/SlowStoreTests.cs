using System.Diagnostics;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Checkpoints;

public sealed class SlowStoreTests
{
    [Fact]
    public void Detection_goes_on_while_a_checkpoint_cannot_be_stored_and_its_alerts_wait_for_it()
    {
        using ScratchFolder watched = new(), state = new();

        // Opening a named pipe waits for its reader, as a write to a stalled disk waits. The second checkpoint goes there.
        string stalled = state["folder.0.checkpoint.tmp"];
        using (Process make = Process.Start(SystemTool.Find("mkfifo"), [stalled]))
            make.WaitForExit();
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));
        using var service = new RunningService("--watch", watched.Root, "--state", state.Root, "--http", "0",
            "--set", "Service:WatchSettle=0", "--set", "Service:CheckpointEvery=0");

        service.WaitForMetric("incident_events_total", Traffic.Alerts.Length);
        Assert.Equal(1, service.Metric("checkpoints_total"));
        Assert.Empty(service.Output);

        using (Process read = Process.Start("sh", ["-c", "cat \"$0\" > /dev/null", stalled]))
            read.WaitForExit();
        service.WaitUntil(() => service.Output.Count == Traffic.Alerts.Length);
        Assert.Equal(Traffic.Alerts, service.Output);
    }
}
