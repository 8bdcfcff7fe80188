using System.IO.Compression;
using FlowGuard.Flows;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Folder;

public sealed class FolderFeedTests : IDisposable
{
    private static readonly Flow[][] Thirds = [.. Traffic.Flows.Chunk((Traffic.Flows.Length / 3) + 1)];
    private readonly ScratchFolder _watched = new(), _work = new();

    private string[] Flags =>
        ["--watch", _watched.Root, "--state", _work["state"], "--http", "0", "--set", "Service:WatchSettle=100ms"];

    public void Dispose()
    {
        _watched.Dispose();
        _work.Dispose();
    }

    [Fact]
    public void Each_record_is_read_once_across_restarts_growth_renaming_and_compression()
    {
        _watched.Write("conn.log", Traffic.JsonLines(Thirds[0]));
        _watched.Write("notes.txt", "Nothing to do with flows.\n");
        _watched.Write("next.log.tmp", Traffic.JsonLines(Thirds[2]));
        List<string> alerts = RunToEnd(Thirds[0].Length);

        File.AppendAllBytes(_watched["conn.log"], Traffic.JsonLines(Thirds[1]));
        alerts.AddRange(RunToEnd(Thirds[1].Length));

        using (var packed = new GZipStream(File.Create(_watched["conn.1.log.gz"]), CompressionLevel.Fastest))
            packed.Write(File.ReadAllBytes(_watched["conn.log"]));
        File.Move(_watched["next.log.tmp"], _watched["conn.log"], overwrite: true);
        alerts.AddRange(RunToEnd(Thirds[2].Length));

        Assert.Equal(Traffic.Alerts, alerts);
        Assert.Empty(RunToEnd(0));
    }

    [Fact]
    public void Files_of_the_same_hours_are_merged_and_a_kill_in_their_midst_loses_nothing()
    {
        _watched.Write("a.jsonl", Traffic.JsonLines([.. Traffic.Flows.Where((_, index) => index % 2 == 0)]));
        _watched.Write("b.jsonl", Traffic.JsonLines([.. Traffic.Flows.Where((_, index) => index % 2 == 1)]));
        Array.ForEach(Directory.GetFiles(_watched.Root), file => File.SetLastWriteTimeUtc(file, DateTime.UtcNow.AddHours(-1)));
        using var killed = new RunningService([.. Flags, "--set", "Service:CheckpointEvery=0"]);
        killed.WaitUntil(() => killed.Output.Count > 0, pollMilliseconds: 1);
        killed.Kill();

        using var resumed = new RunningService([.. Flags, "--stop-at-end"]);
        resumed.Succeed();
        Traffic.AssertSameAsReplay([.. killed.Output, .. resumed.Output]);
    }

    [Fact]
    public void A_file_that_is_not_made_of_lines_is_left_alone_while_a_writer_has_it_open()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux's file leases");
        byte[] log = Traffic.JsonLines(Thirds[0]);
        using (var writer = new GZipStream(new FileStream(
            _watched["conn.log.gz"], FileMode.Create, FileAccess.Write, FileShare.ReadWrite, 0), CompressionLevel.Fastest))
        {
            writer.Write(log.AsSpan(0, log.Length / 2));
            writer.Flush();
            RunToEnd(0);
            writer.Write(log.AsSpan(log.Length / 2));
        }

        RunToEnd(Thirds[0].Length);
    }

    [Fact]
    public void A_new_model_replaces_the_saved_baseline_and_reading_goes_on_where_it_was()
    {
        string early = _watched.Write("1.jsonl", Traffic.JsonLines(Traffic.Flows.AsSpan(0, 1000)));
        RunToEnd(1000);
        Cli.Succeed("train", early, "--model", _work["model"]);

        string log = Cli.Succeed(["run", .. Flags, "--stop-at-end", "--model", _work["model"]]).Error;
        Assert.Contains("The model has changed", log);
        Assert.Contains("after 0 flows", log);
        Assert.DoesNotContain("is learning", log);
        Assert.DoesNotContain(
            "The model has changed", Cli.Succeed(["run", .. Flags, "--stop-at-end", "--model", _work["model"]]).Error);
    }

    [Fact]
    public void An_unreadable_file_is_tried_again_at_the_next_start_with_the_flag_that_its_warning_advises()
    {
        _watched.Write("odd.csv", "start,Near,Far,bytes\n1700000000,10.0.0.1,10.0.0.2,5\n1700000001,10.0.0.1,10.0.0.3,5\n");
        Assert.Contains("--columns", Cli.Succeed(["run", .. Flags, "--stop-at-end"]).Error);

        RunToEnd(2, "--columns", "src_ip=Near,dst_ip=Far");
        RunToEnd(0, "--columns", "src_ip=Near,dst_ip=Far");
    }

    [Fact]
    public void The_home_networks_are_logged_and_the_checkpoint_is_told_from_a_model()
    {
        _watched.Write("conn.log", Traffic.JsonLines(Thirds[0]));

        Assert.Contains("has the home networks 10.0.0.0/8", Cli.Succeed(["run", .. Flags, "--stop-at-end"]).Error);
        Assert.Contains("a checkpoint, not a model", Cli.Run("model", _work["state/folder.0.checkpoint"]).Error);
    }

    private List<string> RunToEnd(int newFlows, params string[] more)
    {
        using var service = new RunningService([.. Flags, "--stop-at-end", .. more]);
        service.Succeed();
        Assert.Contains($"after {newFlows} flows", service.Log);
        return service.Output;
    }
}
