using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Streams;

public sealed class StreamClockTests
{
    private const long Lateness = EventTime.Minute;
    private static readonly Flow[] Flows = Traffic.Flows;
    private static readonly long Now = Flows[^1].Start + EventTime.Day;
    private static readonly int Middle = Flows.Length / 2;

    [Theory]
    [InlineData(1, 1)]
    [InlineData(3, 2000)]
    [InlineData(40, 1)]
    [InlineData(7, 30)]
    public void However_flows_are_dealt_to_partitions_the_engine_ends_as_in_a_replay(int partitions, int run)
    {
        var random = new Random(partitions);
        int partition = 0;
        ILookup<int, Flow> dealt = Flows.ToLookup(_ => random.Next(run) == 0 ? partition = random.Next(partitions) : partition);
        var stream = new Merge();
        stream.Read([.. dealt.Select(flows => flows.ToArray()), []]);

        var replay = new Engine(new());
        replay.Add(Flows);
        replay.AdvanceTo(Flows[^1].Start - Lateness);
        Assert.Equal(replay.Clock, stream.Engine.Clock);
        replay.Finish();
        stream.Clock.Steps.Finish();
        Assert.Equal(StateOf(replay), StateOf(stream.Engine));
    }

    [Fact]
    public void A_stream_saved_and_loaded_at_any_point_ends_the_same_even_with_late_and_wild_flows()
    {
        var random = new Random(2);
        Flow[] arriving = [.. Exported(Flows).Select(
            flow => random.Next(300) == 0 ? flow with { Start = flow.Start + (random.Next(-9, 9) * EventTime.Hour) } : flow)];
        Flow[][] partitions = [.. arriving.GroupBy(_ => random.Next(3)).Select(flows => flows.ToArray())];
        Merge whole = new(), interrupted = new();
        whole.Read(partitions);
        interrupted.Read(partitions, restart: () => random.Next(Flows.Length / 10) == 0);

        Assert.True(whole.Count("flows_late") > 0 && whole.Count("timestamps_repaired") > 0);
        whole.Clock.Steps.Finish();
        interrupted.Clock.Steps.Finish();
        Assert.Equal(whole.Events.Select(each => each.Id), interrupted.Events.Select(each => each.Id));
        Assert.Equal(StateOf(whole.Engine), StateOf(interrupted.Engine));
    }

    [Fact]
    public void Names_of_any_time_and_in_any_partition_leave_the_clock_and_the_counts_of_flows_alone()
    {
        var random = new Random(4);
        Flow[] flows = [.. Exported(Flows[..Middle])];
        Flow[] names = Array.ConvertAll(flows, flow =>
            Name(NameSource.Tls, flow with { Start = flow.Start + (random.Next(-3000, 3000) * EventTime.Minute) }));
        Merge plain = new(), named = new();
        plain.Read([flows]);
        named.Read([[.. names.Zip(flows).SelectMany(pair => new[] { pair.First, pair.Second })], names]);

        string[] counts = ["flows_received", "flows_late", "timestamps_repaired", "clock_rewinds", "open_step_flows"];
        Assert.Equal(counts.Select(plain.Count), counts.Select(named.Count));
        Assert.Equal(2 * names.Length, named.Count("names_received"));
        Assert.Equal((plain.Clock.Time, plain.Engine.Clock), (named.Clock.Time, named.Engine.Clock));
    }

    [Fact]
    public void A_late_name_waits_for_the_next_step_unless_it_is_too_old_to_use()
    {
        var stream = new Merge();
        Flow old = Flows[Middle] with { Start = Flows[Middle].Start - EventTime.Hour };
        Flow[] late = [Name(NameSource.Lookup, old), Name(NameSource.Answer, old), Name(NameSource.Http, old)];
        stream.Read([[.. Flows[..Middle], .. late]]);
        Assert.Equal((2, 1, 0), (stream.Count("open_names"), stream.Count("names_too_late"), stream.Count("flows_late")));

        stream.Read([Flows[Middle..]]);
        Assert.Equal(0, stream.Count("open_names"));
    }

    [Fact]
    public void Names_with_wild_times_make_room_for_those_of_the_present()
    {
        var stream = new Merge();
        Flow wild = Name(NameSource.Tls, Flows[0] with { Start = Now });
        stream.Clock.PartitionAt(0).Add([.. Enumerable.Repeat(wild, OpenNames.Limit), Name(NameSource.Tls, Flows[0])]);
        int kept = stream.Count("open_names");
        Assert.Equal(OpenNames.Limit + 1 - stream.Count("names_shed"), kept);

        stream.Read([Flows[..1000]]);
        stream.Clock.Steps.Finish();
        Assert.Equal(kept - 1, stream.Count("open_names"));
    }

    [Theory]
    [InlineData(1, 3650 * EventTime.Day)]
    [InlineData(1, 5 * EventTime.Minute)]
    [InlineData(150, 2 * EventTime.Hour)]
    public void Wild_timestamps_do_not_move_the_clock(int count, long ahead)
    {
        Flow wild = Flows[Middle] with { Start = Flows[Middle].Start + ahead };
        var stream = new Merge();
        Flow wildAtEnd = wild with { Start = Flows[^1].Start + ahead };
        stream.Read([[.. Flows[..Middle], .. Enumerable.Repeat(wild, count), .. Flows[Middle..], wildAtEnd]]);

        Assert.Equal(Flows[^1].Start, stream.Clock.Time);
        Assert.Equal((0, count), (stream.Count("flows_late"), stream.Count("timestamps_repaired")));
    }

    [Theory]
    [InlineData(EventTime.Day, 0)]
    [InlineData(-EventTime.Day, 1)]
    public void A_real_change_of_time_is_followed_and_detection_goes_on(long shift, int rewinds)
    {
        var stream = new Merge();
        Flow[] flows = [.. Flows[..Middle], .. Flows[Middle..].Select(flow => flow with { Start = flow.Start + shift })];
        stream.Read([.. flows.Index().GroupBy(flow => flow.Index % 2, flow => flow.Item).Select(half => half.ToArray())]);

        Assert.Equal(flows[^1].Start, stream.Clock.Time);
        Assert.Equal(
            (0, 0, rewinds), (stream.Count("flows_late"), stream.Count("timestamps_repaired"), stream.Count("clock_rewinds")));
        Assert.Contains(stream.Events, each => each.Phase == IncidentPhase.Open
            && Math.Abs(each.Time - flows[^1].Start) < 20 * EventTime.Minute);
    }

    [Fact]
    public void Flows_in_the_order_of_export_raise_the_same_incidents_and_a_long_upload_is_found_when_it_is_exported()
    {
        Flow upload =
            Flows.First(flow => flow.Protocol == IpProtocol.Tcp && flow.DestinationPort == 443 && flow.ReplyPackets > 0) with
            {
                Start = Flows[0].Start + (120 * EventTime.Minute),
                Duration = 30 * EventTime.Minute,
                Destination = Address.Parse("203.0.113.77"),
                Packets = 4_000_000,
                Bytes = 5_000_000_000,
            };
        Merge inOrder = new(), exported = new();
        inOrder.Read([Flows]);
        exported.Read([[.. Exported([.. Flows, upload])]]);

        Assert.True(exported.Count("flows_late") > 0);
        Assert.Equal(Opened(inOrder).Append((AnomalyKind.Upload, upload.Source)).Order(), Opened(exported).Order());

        static IEnumerable<(AnomalyKind, Address)> Opened(Merge stream) =>
            stream.Events.Where(each => each.Phase == IncidentPhase.Open).Select(each => (each.Findings[0].Kind, each.Hosts[0]));
    }

    [Fact]
    public void A_partition_whose_clock_falls_hours_behind_the_others_is_folded_in_and_holds_nothing_up()
    {
        Flow[] behind =
            [.. Flows.Select((flow, index) => index < Middle ? flow : flow with { Start = flow.Start - (5 * EventTime.Hour) })];
        var stream = new Merge();
        stream.Read([Flows, behind]);

        Assert.Equal((Flows[^1].Start, 0), (stream.Clock.Time, stream.Count("clock_rewinds")));
        Assert.InRange(stream.Count("flows_late"), 0.9 * Middle, Flows.Length - Middle);
    }

    [Fact]
    public void Silence_closes_the_steps_that_hold_flows_and_no_empty_ones_and_in_the_end_the_incidents()
    {
        var stream = new Merge();
        stream.Read([Flows]);
        long last = Flows[^1].Start;
        Assert.InRange(stream.Engine.Clock, last - Lateness - stream.Engine.StepLength, last - Lateness);

        stream.Clock.Wait(Now + (20 * EventTime.Minute));
        Assert.InRange(stream.Engine.Clock, last + 1, last + stream.Engine.StepLength);
        Assert.NotEqual(IncidentPhase.Close, stream.Events[^1].Phase);

        stream.Clock.Wait(Now + EventTime.Hour);
        Assert.Equal(IncidentPhase.Close, stream.Events[^1].Phase);
    }

    [Fact]
    public void Time_in_which_the_source_cannot_be_asked_is_not_silence()
    {
        var stream = new Merge();
        stream.Read([Flows[..Middle]]);
        long clock = stream.Engine.Clock;
        stream.Clock.Suspend(Now + EventTime.Hour);
        stream.Clock.Wait(Now + EventTime.Hour);
        Assert.Equal(clock, stream.Engine.Clock);
    }

    [Fact]
    public void On_a_quiet_link_a_lone_flow_is_believed_once_the_wall_clock_has_come_as_far()
    {
        var stream = new Merge();
        stream.Read([Flows[..Middle]]);
        Flow lone = Flows[Middle] with { Start = stream.Clock.Time + (10 * EventTime.Minute) };
        stream.Clock.PartitionAt(0).Add([lone]);
        stream.Clock.Wait(Now + EventTime.Second);
        Assert.NotEqual(lone.Start, stream.Clock.Time);
        stream.Clock.Wait(Now + (10 * EventTime.Minute));
        Assert.Equal(lone.Start, stream.Clock.Time);
    }

    // As an exporter sends them: when they have ended and been idle for a while.
    private static IEnumerable<Flow> Exported(IEnumerable<Flow> flows) =>
        flows.OrderBy(flow => flow.Start + flow.Duration + ((flow.Protocol == IpProtocol.Tcp ? 5 : 60) * EventTime.Second));

    private static Flow Name(NameSource source, Flow flow) =>
        (NameRecord.Naming(flow, DomainName.Of("a.example")) with { Source = source }).ToFlow();

    private static byte[] StateOf(Engine engine)
    {
        var state = new MemoryStream();
        engine.SaveState(state);
        return state.ToArray();
    }

    /// <summary>An engine behind a clock, read as a feed reads it.</summary>
    private sealed class Merge
    {
        public Merge() => Use(new Engine(new()));

        public Engine Engine { get; private set; }

        public StreamClock Clock { get; private set; }

        public List<IncidentEvent> Events { get; } = [];

        public int Count(string name)
        {
            List<Reading> readings = Clock.Steps.Read();
            Clock.Read(readings);
            return (int)readings.Single(reading => reading.Name == name).Value;
        }

        public void Read(Flow[][] partitions, Func<bool> restart = null)
        {
            int[] next = new int[partitions.Length];
            while (true)
            {
                for (int i = 0; i < partitions.Length; i++)
                    Clock.PartitionAt(i).HasMore = next[i] < partitions[i].Length;
                if (Clock.Advance(Now) is >= 0 and int partition)
                    Clock.PartitionAt(partition).Add([partitions[partition][next[partition]++]]);
                else if (Clock.EndOfInput(Now))
                    return;
                if (restart?.Invoke() == true)
                    Restart();
            }
        }

        private void Restart()
        {
            var saved = new MemoryStream();
            Clock.Save(new BinaryWriter(saved));
            Clock.Steps.Save(new BinaryWriter(saved));
            Use(Engine.Load(new MemoryStream(StateOf(Engine)), new(), "state"));
            saved.Position = 0;
            Clock.Load(new BinaryReader(saved));
            Clock.Steps.Load(new BinaryReader(saved));
        }

        private void Use(Engine engine)
        {
            Engine = engine;
            Clock = new StreamClock(new StepBuffer(engine, mostSaved: 0), Lateness, longestPause: 0, _ => { });
            engine.IncidentChanged += Events.Add;
        }
    }
}
