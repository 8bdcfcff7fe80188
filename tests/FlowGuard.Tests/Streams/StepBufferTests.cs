using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Streams;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Streams;

public sealed class StepBufferTests
{
    private const long Lateness = EventTime.Minute;
    private static readonly long Start = Traffic.Flows[0].Start;

    [Fact]
    public void A_minute_at_100_000_flows_a_second_closes_no_step_early_and_stays_out_of_the_checkpoint()
    {
        const int Rate = 100_000, Seconds = 69;
        var steps = new StepBuffer(new Engine(new()), mostSaved: 100_000);
        var clock = new PartitionClock(steps, Lateness);
        RereadLog log = clock.Log;
        var random = new Random(1);
        clock.Follow(Start);
        for (int offset = 0; offset < Rate * Seconds; offset++)
        {
            // One flow in five began too long ago, and is moved to the step in which it ends.
            long age = offset % 5 == 0 ? 2 * Lateness : 0, now = Start + (offset * EventTime.Second / Rate);
            log.BeginMessage(offset);
            clock.Add([Traffic.Flows[random.Next(Traffic.Flows.Length)] with { Start = now - age, Duration = age }], true);
        }

        Dictionary<string, double> readings = steps.Read().DistinctBy(each => each.Name).ToDictionary(r => r.Name, r => r.Value);
        Assert.Equal((0, Rate * Seconds), (readings["steps_closed_early"], readings["open_step_flows"]));
        Assert.InRange(readings["open_step_bytes"], 1, 200 << 20);
        Assert.InRange(readings["open_step_bytes"] - readings["open_step_bytes_in_files"], 1, 40 << 20);
        Assert.InRange(Saved(steps.Save).Length + Saved(log.Save).Length, 1, 5 << 20);
    }

    [Fact]
    public void Packed_flows_come_back_as_they_were_whether_their_chunks_were_compressed_or_not()
    {
        Flow[] flows = [.. Enumerable.Range(0, 100_000).Select(i => Traffic.Flows[i % Traffic.Flows.Length])];
        using PackedFlows plain = new(), mixed = new();
        foreach ((int index, Flow flow) in flows.Index())
        {
            plain.Add(flow, saveMemory: false);
            mixed.Add(flow, saveMemory: index / 10_000 % 5 != 2);
        }

        List<Flow> unpacked = [];
        mixed.ForEach((in flow) => unpacked.Add(flow));

        Assert.Equal(flows, unpacked);
        Assert.True(mixed.Bytes < plain.Bytes);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_long_list_goes_to_a_file_without_a_name_or_stays_in_memory_where_none_can_be_made(bool folderExists)
    {
        using var folder = new ScratchFolder();
        var random = new Random(1);
        Flow[] flows = [.. Enumerable.Range(0, 300_000).Select(_ => Traffic.Flows[0] with { Bytes = random.NextInt64() })];
        using var packed = new PackedFlows(folderExists ? folder.Root : folder["missing"]);
        foreach (Flow flow in flows)
            packed.Add(flow, saveMemory: true);

        List<Flow> unpacked = [];
        packed.ForEach((in flow) => unpacked.Add(flow));

        Assert.True(flows.SequenceEqual(unpacked));
        Assert.Equal(folderExists, packed.BytesInFile > 0);
        Assert.Empty(Directory.GetFileSystemEntries(folder.Root));
    }

    [Fact]
    public void At_its_limit_it_closes_the_earliest_step_and_loses_no_flow()
    {
        var engine = new Engine(new() { Home = { "10.0.0.0/8" } });
        var steps = new StepBuffer(engine, mostSaved: 0, byteLimit: 1 << 14);
        foreach (Flow flow in Traffic.Flows[..3000])
            steps.Add(flow, flow.Start);

        Assert.InRange(steps.Read().Single(reading => reading.Name == "open_step_bytes").Value, 1, 1 << 14);
        Assert.True(steps.Read().Single(reading => reading.Name == "steps_closed_early").Value > 0);
        var replay = new Engine(new() { Home = { "10.0.0.0/8" } });
        replay.Add(Traffic.Flows.AsSpan(0, 3000));
        replay.Finish();
        steps.Finish();
        Assert.Equal(replay.FlowUse, engine.FlowUse);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Flows_read_again_go_where_they_were_however_late_or_wild_they_came(int seed)
    {
        var random = new Random(seed);
        Flow[][] messages = [.. Traffic.Flows.Take(6000).Select(flow => flow with
        {
            Start = flow.Start + (random.Next(20) > 0 ? -random.NextInt64(3 * Lateness) : random.Next(-9, 9) * EventTime.Hour),
        }).Chunk(seed)];
        var engine = new Engine(new() { Home = { "10.0.0.0/8" } });
        var steps = new StepBuffer(engine, mostSaved: 0);
        var clock = new PartitionClock(steps, Lateness);
        int reread = 0;
        for (int offset = 0; offset < messages.Length; offset++)
        {
            // Offsets have gaps, and the wall clock closes steps at times that no later reader could know.
            clock.Log.BeginMessage(2 * offset);
            clock.Add(messages[offset], rereadable: true);
            steps.AdvanceTo(clock.Time - Lateness + (random.Next(50) == 0 ? random.NextInt64(Lateness) : 0));
            if (random.Next(50) > 0 || !steps.LeavesOutFlows)
                continue;

            var restored = new StepBuffer(engine, mostSaved: 0);
            var log = new RereadLog(restored);
            restored.Load(new BinaryReader(new MemoryStream(Saved(steps.Save))));
            log.Load(new BinaryReader(new MemoryStream(Saved(clock.Log.Save))));
            for (long again = log.FirstOffset.Value / 2; again <= offset; again++, reread++)
                log.Restore(2 * again, messages[again]);
            Assert.Equal(0, restored.EndRestoring());
            Assert.Equal(Held(steps), Held(restored));
            Assert.InRange(log.FirstOffset.Value / 2, offset - 1500, offset);
        }

        Assert.True(reread > 0);
    }

    private static List<(Flow, long)> Held(StepBuffer steps)
    {
        List<(Flow, long)> held = [];
        steps.ForEach((in flow, step) => held.Add((flow, step)), withRereadable: true);
        held.Sort();
        return held;
    }

    private static byte[] Saved(Action<BinaryWriter> save)
    {
        var saved = new MemoryStream();
        save(new BinaryWriter(saved));
        return saved.ToArray();
    }
}
