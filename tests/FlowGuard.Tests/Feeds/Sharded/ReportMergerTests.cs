using FlowGuard.Detection;
using FlowGuard.Detection.Sharding;
using FlowGuard.Feeds.Sharded;
using FlowGuard.Flows;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Sharded;

public sealed class ReportMergerTests
{
    private const int Shards = 3;
    private static readonly List<StepReport>[] Reports = ShardedEngines.Reports(Traffic.Flows, Shards);
    private static readonly long End = Traffic.Flows[^1].Start - (Traffic.Flows[^1].Start % Engine.DefaultStepLength);
    private static readonly string[] Expected = Opened(ShardedEngines.Events(Traffic.Flows, Shards));

    [Fact]
    public void Reports_that_a_restarted_shard_repeats_change_nothing()
    {
        (string[] opened, ReportMerger merger) = Merge(shard => [.. All(shard, 1).SkipLast(50 * shard), .. All(shard, 1)]);

        Assert.Equal(Expected, opened);
        Assert.Equal(0, merger.Late);
        Assert.True(merger.Repeated > Reports[0].Count);
    }

    [Fact]
    public void Findings_that_only_a_repeated_report_has_still_raise_their_alert()
    {
        (string[] opened, ReportMerger merger) = Merge(shard => [.. All(shard, 1).Select(WithoutFindings), .. All(shard, 1)]);

        Assert.NotEmpty(opened);
        Assert.Equal(Reports.Sum(reports => reports.Count(report => report.Findings.Count > 0)), merger.Late);

        static ShardMessage WithoutFindings(ShardMessage message) => message.Report is { } report
            ? message with { Report = new StepReport { Start = report.Start, Home = report.Home, Flows = report.Flows } }
            : message;
    }

    [Fact]
    public void When_all_shards_go_back_in_time_the_incidents_follow_them()
    {
        (string[] opened, _) = Merge(shard => [.. All(shard, 1), .. All(shard, 2)]);

        Assert.Equal([.. Expected, .. Expected], opened);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    public void A_shard_that_alone_follows_wrong_timestamps_for_a_while_holds_up_nothing(int days)
    {
        (string[] opened, ReportMerger merger) = Merge(shard =>
        {
            ShardMessage[] all = [.. All(shard, 1)];
            StepReport any = all[0].Report;
            var stray = new StepReport { Start = any.Start + (days * EventTime.Day), Home = any.Home, Flows = any.Flows };
            int cut = all.Length / 4;
            return
            [
                .. all[..cut], new(days < 0 ? 2 : 1, stray.Start + Engine.DefaultStepLength) { Report = stray },
                .. all[cut..].Select(message => message with { Epoch = 2 }),
            ];
        }, onlyShard: 0);

        Assert.Equal(Expected, opened);
        Assert.Equal(End, merger.Time);
    }

    private static string[] Opened(List<IncidentEvent> events) =>
        [.. events.Where(change => change.Phase == IncidentPhase.Open).Select(change => $"{change.Time} {change.Hosts[0]}")];

    private static IEnumerable<ShardMessage> All(int shard, long epoch) => Reports[shard]
        .Select(report => new ShardMessage(epoch, report.Start + Engine.DefaultStepLength) { Report = report })
        .Append(new ShardMessage(epoch, End));

    private static (string[] Opened, ReportMerger Merger) Merge(Func<int, ShardMessage[]> messages, int? onlyShard = null)
    {
        Queue<ShardMessage>[] queues = [.. Enumerable.Range(0, Shards).Select(
            shard => new Queue<ShardMessage>((onlyShard ?? shard) == shard ? messages(shard) : All(shard, 1)))];
        var merger = new ReportMerger(Shards, EventTime.Minute, shard => queues[shard].TryDequeue(out var next) ? next : null);
        List<IncidentEvent> events = [];
        Engine engine = ShardedEngines.Merger(events);
        while (merger.Advance(engine, now: End))
            continue;
        return (Opened(events), merger);
    }
}
