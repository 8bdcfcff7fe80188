using System.IO.Compression;
using FlowGuard.Flows;
using FlowGuard.Flows.Writing;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Folder;

public sealed class GrowingLogTests : IDisposable
{
    private readonly ScratchFolder _watched = new(), _work = new();

    private string[] Flags =>
        ["--watch", _watched.Root, "--state", _work["state"], "--http", "0", "--set", "Service:WatchSettle=200ms"];

    public void Dispose()
    {
        _watched.Dispose();
        _work.Dispose();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_open_log_gives_the_alerts_of_replay_through_half_lines_rotation_truncation_and_restarts(bool csv)
    {
        Flow[][] parts = [.. Traffic.Flows.Chunk((Traffic.Flows.Length / 7) + 1)];
        byte[] header = Text([], csv);
        byte[][] lines = Array.ConvertAll(parts, part => Text(part, csv)[header.Length..]);
        List<string> alerts = [];
        var service = new RunningService(Flags);
        FileStream log = Create();
        int flows = 0;
        try
        {
            // The last line is cut within a number, where it could pass for a whole one.
            log.Write([.. header, .. lines[0], .. lines[1][..^3]]);
            Expect(parts[0].Length + parts[1].Length - 1);
            Restart();
            log.Write(lines[1].AsSpan(^3));
            Expect(1);

            // Rotation moves the file out of the folder, and its writer goes on for a while.
            File.Move(_watched["conn.log"], _work["moved.log"]);
            log.Write(lines[2]);
            log.Dispose();
            Expect(parts[2].Length);
            using (var packed = new GZipStream(File.Create(_watched["conn.1.log.gz"]), CompressionLevel.Fastest))
                packed.Write(File.ReadAllBytes(_work["moved.log"]));
            (log = Create()).Write([.. header, .. lines[3]]);
            Expect(parts[3].Length);

            // As logrotate's copytruncate: the writer goes on at the start if it appends, and else after a hole.
            File.Copy(_watched["conn.log"], _watched["conn.2.log"]);
            log.SetLength(0);
            log.Write(lines[4]);
            Expect(parts[4].Length);
            Restart();
            log.SetLength(0);
            log.Position = lines[4].Length;
            log.Write(lines[5]);
            Expect(parts[5].Length);
            log.Write(lines[6]);
            Expect(parts[6].Length);
            Restart();
            log.Dispose();
            service.WaitForLog("resumes from");
            service.Stop();
        }
        finally
        {
            service.Dispose();
            log.Dispose();
        }

        Assert.Contains("after 0 flows", Cli.Succeed(["run", .. Flags, "--stop-at-end"]).Error);
        Assert.Equal(Traffic.Alerts, alerts);

        void Expect(int more) => service.WaitForMetric("flows_received_total", flows += more);

        void Restart()
        {
            service.Stop();
            Assert.Contains($"after {flows} flows", service.Log);
            Assert.False(service.Log.Contains("Warning"), service.Log);
            alerts.AddRange(service.Output);
            service.Dispose();
            (service, flows) = (new RunningService(Flags), 0);
        }
    }

    [Fact]
    public void A_kill_in_the_midst_of_an_open_log_loses_and_repeats_nothing()
    {
        using FileStream log = Create();
        int most = Traffic.Flows.Length * 9 / 10;
        log.Write(Traffic.JsonLines(Traffic.Flows.AsSpan(0, most)));
        using var killed = new RunningService([.. Flags, "--set", "Service:CheckpointEvery=0"]);
        killed.WaitUntil(() => killed.Output.Count > 0, pollMilliseconds: 1);
        killed.Kill();
        log.Write(Traffic.JsonLines(Traffic.Flows.AsSpan(most)));

        using var resumed = new RunningService([.. Flags, "--stop-at-end"]);
        resumed.Succeed();
        Traffic.AssertSameAsReplay([.. killed.Output, .. resumed.Output]);
    }

    [Fact]
    public void A_writer_may_lock_its_log_before_and_while_it_is_followed()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Locks are advisory only on Unix");
        using var service = new RunningService(Flags);
        for (int flows = 10; flows <= 20; flows += 10)
        {
            // This takes an exclusive flock, which fails if anyone holds a shared one.
            using var log = new FileStream(_watched["conn.log"], FileMode.Append, FileAccess.Write, FileShare.None, 0);
            log.Write(Traffic.JsonLines(Traffic.Flows.AsSpan(flows - 10, 10)));
            service.WaitForMetric("flows_received_total", flows);
        }

        service.Stop();
        Assert.False(service.Log.Contains("Warning"), service.Log);
    }

    private static byte[] Text(Flow[] flows, bool csv)
    {
        var text = new MemoryStream();
        using (FlowWriter writer = csv ? FlowWriter.Csv(text) : FlowWriter.JsonLines(text))
            writer.Write(flows);
        return text.ToArray();
    }

    private FileStream Create() =>
        new(_watched["conn.log"], FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
}
