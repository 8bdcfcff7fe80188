using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Tests.Inputs;

public sealed class SortedFlowsTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(0, 100, 0)]
    [InlineData(100, 100, 0)]
    [InlineData(101, 100, 0)]
    [InlineData(20_000, 3000, 0)]
    [InlineData(20_000, 3, 100_000)]
    [InlineData(20_000, 1000, int.MaxValue)]
    public void Any_order_comes_out_sorted_whether_spilled_or_not(int count, int runSize, int residentBytes)
    {
        Flow[] flows = RandomFlows.Make(seed: runSize, count);
        using var sorted = new SortedFlows(runSize, residentBytes);
        foreach (Flow[] chunk in flows.Chunk(777))
            sorted.Add(chunk);
        sorted.Complete();

        Array.Sort(flows);
        List<Flow> read = [];
        while (sorted.Next() is { IsEmpty: false } batch)
            read.AddRange(batch);
        Assert.Equal(flows, read);
        Assert.True(sorted.Next().IsEmpty);
        Assert.Equal((count, flows.FirstOrDefault().Start, flows.LastOrDefault().Start),
            (sorted.Count, sorted.First, sorted.Last));
        Assert.Equal(flows.Zip(flows.Skip(1), (a, b) => b.Start - a.Start).Where(gap => gap <= 30 * EventTime.Minute).Sum(),
            sorted.ActiveSpan);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(100)]
    public void Name_records_are_given_in_order_but_are_in_no_count_or_time(int runSize)
    {
        Flow[] records =
        [
            .. ((int[])[100, 160]).Select(second => new Flow { Start = second * EventTime.Second }),
            .. ((int[])[50, 130, 200, 9000]).Select(second =>
                new NameRecord { Time = second * EventTime.Second, Source = NameSource.Lookup, Client = default }.ToFlow()),
        ];
        using var sorted = new SortedFlows(runSize, residentBytes: 0);
        sorted.Add(records);
        sorted.Complete();

        List<Flow> read = [];
        while (sorted.Next() is { IsEmpty: false } batch)
            read.AddRange(batch);
        Assert.Equal(records.Order(), read);
        Assert.Equal((2, 2, 4), (sorted.Count, sorted.Taken, sorted.NameCount));
        Assert.Equal((records[0].Start, records[1].Start, EventTime.Minute), (sorted.First, sorted.Last, sorted.ActiveSpan));
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(0, false)]
    public void Flows_taken_early_stand_unless_a_later_one_starts_no_later_than_they(int afterLastTaken, bool stand)
    {
        List<Flow> flows = [.. Enumerable.Range(1, 1000).Select(second => new Flow { Start = second, Bytes = 1 })], read = [];
        using var sorted = new SortedFlows(runSize: 100, residentBytes: 0);
        sorted.Add([.. flows]);
        while (read.Count < 500)
            read.AddRange(sorted.NextEarly(_ => 501));
        Assert.Equal(flows[..500], read);

        flows.Add(new Flow { Start = 500 + afterLastTaken });
        sorted.Add([flows[^1]]);
        sorted.Complete();
        Assert.True(sorted.NextEarly(_ => long.MaxValue).IsEmpty);
        Assert.Equal(stand, sorted.TryResume());
        read = stand ? read : [];
        while (sorted.Next() is { IsEmpty: false } batch)
            read.AddRange(batch);
        Assert.Equal(flows.Order(), read);
        Assert.Equal(flows.Count, sorted.Taken);
    }

    [Fact]
    public void Files_and_folders_merge_by_time_and_other_files_in_a_folder_are_passed_over()
    {
        Directory.CreateDirectory(_folder["day"]);
        string named = _folder.Write("a.csv", Table(1, 4));
        _folder.Write("day/b.csv", Table(3, 2));
        _folder.Write(".hidden", Table(9));
        string notes = _folder.Write("notes.txt", "Dear reader");
        List<string> warnings = [];
        Assert.Equal([1, 2, 3, 4],
            FlowReader.Read([named, _folder.Root], warn: warnings.Add).Select(flow => flow.Start / EventTime.Second));
        Assert.StartsWith($"passed over {notes}", Assert.Single(warnings));
        Assert.StartsWith(notes, Assert.Throws<InputException>(() => FlowReader.Read([named, notes]).Count()).Message);
    }

    [Fact]
    public void A_missing_file_and_a_folder_without_flows_are_refused()
    {
        Assert.EndsWith("no such file or folder", Refusal(_folder["absent"]));
        Assert.EndsWith("the folder is empty", Refusal(_folder.Root));
        _folder.Write("a", "");
        _folder.Write("b", "");
        Assert.StartsWith("none of the 2 files", Refusal(_folder.Root));

        static string Refusal(string path) => Assert.Throws<InputException>(() => FlowReader.Read([path]).Count()).Message;
    }

    [Fact]
    public void Cancelling_keeps_the_whole_rows_read_so_far()
    {
        string path = _folder.Write("a.csv", Table([.. Enumerable.Range(0, 100_000)]));
        using var stop = new CancellationTokenSource();
        using SortedFlows flows = SortedFlows.Read([path], new(), Assert.Fail, progress =>
        {
            if (progress is { Flows: > 0, Fraction: > 0 })
                stop.Cancel();
        }, stop.Token);
        Assert.InRange(flows.Count, 1, 99_999);
        Assert.All(flows.Next().ToArray(), flow => Assert.Equal("192.0.2.100", flow.Destination.ToString()));
    }

    [Theory]
    [InlineData("campus")]
    [InlineData("darpa")]
    [InlineData("iot")]
    [InlineData("server")]
    public void Public_traffic_reads_without_a_warning(string folder)
    {
        string[] inputs = [Repository.Shared($"traffic/{folder}")];
        using SortedFlows flows = SortedFlows.Read(inputs, new(), Assert.Fail, null, TestContext.Current.CancellationToken);
        Assert.True(flows.Count > 20_000);
    }

    private static string Table(params int[] times) =>
        "start,src_ip,dst_ip\n" + string.Concat(times.Select(time => $"{time},10.0.0.5,192.0.2.100\n"));
}
