using FlowGuard.Detection;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Detection.Network.Volume;

public sealed class VolumeDetectorTests
{
    private const long Minute = EventTime.Minute, StepLength = Engine.DefaultStepLength;
    private static readonly Scenario Noon = new(Scenario.OfficeName) { Duration = TimeSpan.FromMinutes(130) };
    private static readonly long Onset = EventTime.From(Noon.Start) + (70 * Minute);
    private static readonly Flow[] Clean = [.. Noon.Flows()];
    private static readonly Address Stranger = Address.Parse("203.0.113.9");

    private readonly List<Finding> _findings = [];
    private readonly List<Reading> _readings = [];

    [Theory]
    [InlineData("surge", 50, AnomalyKind.Surge, "flows a minute, from many hosts")]
    [InlineData("outage", 50, AnomalyKind.Drop, "Traffic fell to")]
    [InlineData("spread-flood", 50, AnomalyKind.Surge, "addresses in 10.1.0.0/22")]
    [InlineData("spread-flood", 500, AnomalyKind.Surge, "unanswered flows a minute, spread over")]
    [InlineData("spoofed-flood", 50, AnomalyKind.Surge, "mostly to 10.0.1.80, from many hosts on tcp/443")]
    [InlineData("spoofed-flood-v6", 50, AnomalyKind.Surge, "mostly to fd00:0:0:1::80")]
    public void A_change_is_found_within_minutes_of_the_first_hour(string attack, int hosts, AnomalyKind kind, string words)
    {
        Finding first = Run(With(attack, hosts, minutes: 80))[0];
        Assert.Equal(kind, first.Kind);
        Assert.Contains(words, first.Message);
        Assert.InRange(first.Onset, Onset - Minute, Onset + Minute);
    }

    [Fact]
    public void A_surge_names_the_hosts_that_account_for_it()
    {
        Finding first = Run(With("flood"))[0];
        Assert.Equal(Office.WebServer, first.Destination);
        Assert.Equal([first.Source.Value, Office.WebServer], first.Hosts);
        Assert.Equal(6000, first.Observed - first.Usual, 400.0);
        Assert.NotEmpty(first.Samples);
        Assert.All(first.Samples, flow => Assert.Equal(first.Source, flow.Source));
    }

    [Theory]
    [InlineData(1, 10, 1)]
    [InlineData(2, 0, 400)]
    [InlineData(3, 30, 8)]
    public void Big_downloads_are_no_incident(int desks, int minutes, int connections) => Assert.Empty(Run(Clean.Concat(
        from desk in Enumerable.Range(0, desks)
        from connection in Enumerable.Range(0, connections)
        select Transfer(
            Office.Desk(desk), Stranger, minutes * Minute, 5e9) with
        { Start = Onset + (connection * EventTime.Second) })));

    [Fact]
    public void A_long_flow_counts_as_a_rate_and_an_unanswered_one_is_a_surge()
    {
        Flow stream = Transfer(Stranger, Office.WebServer, 20 * Minute, 0) with
        {
            Start = Onset + (Minute / 2),
            Protocol = IpProtocol.Udp,
            Packets = 12_000_000,
            Bytes = 12_000_000_000,
        };
        Run(Clean.Append(stream));
        Assert.InRange(_findings.Count, 19, 21);
        Assert.All(_findings, finding => Assert.Equal([Stranger, Office.WebServer], finding.Hosts));
        Assert.Equal(1e7, _readings.Where(reading => reading.Name == "bytes").Max(reading => reading.Value), 1e6);
    }

    [Fact]
    public void The_readings_add_up_to_the_traffic_and_keep_within_their_band()
    {
        Run(Clean.Append(Transfer(Office.Desk(1), Stranger, (25 * Minute) + 12_345, 3e9)));
        List<Reading> bytes = _readings.FindAll(reading => reading.Name == "bytes");
        Assert.Equal(3e9 + Clean.Sum(flow => flow.Bytes + flow.ReplyBytes), bytes.Sum(reading => reading.Value) * 60, 1e6);
        Assert.InRange(
            _readings.Count(reading => reading.Value < reading.Low || reading.Value > reading.High), 0, _readings.Count / 20);
        Assert.InRange(_readings.Where(reading => reading.Name == "flows").TakeLast(30)
            .Average(reading => reading.High / reading.Low), 1.2, 5);
    }

    [Theory]
    [InlineData(2.5)]
    [InlineData(20.9)]
    public void A_dead_feed_is_not_a_drop(double minutes) =>
        Assert.Empty(Run(Clean.Where(flow => flow.Start < Onset + EventTime.Second || flow.Start > Onset + (minutes * Minute))));

    [Fact]
    public void A_feed_that_lags_and_catches_up_is_neither_a_drop_nor_a_surge()
    {
        // For 20 minutes a tenth of the records get through; the backlog then takes five minutes.
        Flow[] delivered = Array.ConvertAll(Clean, flow => (flow.Start - Onset) switch
        {
            < 0 or > 25 * Minute => flow,
            < 2 * Minute and var since => flow with { Start = Onset + (since * 10) },
            var since => flow with { Start = Onset + (20 * Minute) + (since / 5) },
        });
        Assert.Empty(Run(delivered, isLate: time => time >= Onset && time < Onset + (25 * Minute)));
        Assert.Equal(AnomalyKind.Drop, Run(delivered)[0].Kind);
    }

    [Fact]
    public void A_change_of_the_sampling_rate_is_no_change_of_the_traffic()
    {
        var random = new Random(1);
        IEnumerable<Flow> Sampled(IEnumerable<Flow> flows) =>
            flows.Where(flow => flow.Start < Onset - (5 * Minute) || random.Next(10) == 0)
            .Select(flow => flow.Start < Onset - (5 * Minute) ? flow : flow with { SamplingRate = 10 });
        Assert.Empty(Run(Sampled(Clean)));
        Assert.Equal(6200, Run(Sampled(With("flood")))[0].Observed, 800.0);
    }

    [Fact]
    public void Records_without_counters_are_judged_by_their_number()
    {
        Run(With("surge").Select(flow => new Flow { Start = flow.Start, Source = flow.Source, Destination = flow.Destination }));
        Assert.Equal("flows", _findings[0].Unit);
        Assert.All(_readings, reading => Assert.Equal("flows", reading.Name));
    }

    [Fact]
    public void Huge_counters_leave_it_finite_and_it_goes_on_detecting()
    {
        Flow huge = Transfer(Office.Desk(1), Stranger, 90 * EventTime.Second, 0) with
        {
            Start = Onset - (30 * Minute),
            Bytes = long.MaxValue,
            ReplyBytes = long.MaxValue,
            SamplingRate = uint.MaxValue,
        };
        Run(With("outage").Append(huge).Append(Transfer(Office.Desk(2), Stranger, long.MaxValue, 1e6)));
        Assert.All(_readings, reading => Assert.True(double.IsFinite(reading.Value + reading.Low + reading.High)));
        Assert.Equal(AnomalyKind.Drop, _findings[0].Kind);
        Assert.InRange(_readings.FindLast(reading => reading.Name == "bytes").Value, 0, 1e6);
    }

    [Fact]
    public void A_maintenance_window_is_neither_judged_nor_learned()
    {
        Assert.Empty(Run(With("surge", minutes: 110), isShielded: time => time >= Onset));
        Reading last = _readings.FindLast(reading => reading.Name == "flows");
        Assert.True(last.Value > last.High);
    }

    [Fact]
    public void A_detector_that_is_saved_and_loaded_at_any_step_gives_the_same_results()
    {
        Flow[] flows = [.. With("spread-flood", minutes: 85), Transfer(Office.Desk(1), Stranger, 9 * Minute, 3e9)];
        (string[] messages, Reading[] readings) = ([.. Run(flows).Select(finding => finding.Message)], [.. _readings]);
        Assert.NotEmpty(messages);
        Assert.Equal(messages, Run(flows, reloadEvery: 5).Select(finding => finding.Message));
        Assert.Equal(readings, _readings);
    }

    [Theory]
    [InlineData("2025-03-10T00:00Z", 50, 36)]
    [InlineData("2025-03-10T14:00Z", 200, 6)]
    [InlineData("2025-03-08T12:00Z", 200, 46)]
    public void The_first_morning_evening_and_Monday_are_no_incidents(string start, int hosts, int hours) => Assert.Empty(
        Run((Noon with { Start = DateTimeOffset.Parse(start), Hosts = hosts, Duration = TimeSpan.FromHours(hours) }).Flows()));

    private static IEnumerable<Flow> With(string attack, int hosts = 50, int minutes = 130) =>
        (Noon with { Hosts = hosts, Duration = TimeSpan.FromMinutes(minutes), Attacks = [new(attack, TimeSpan.FromMinutes(70))] })
            .Flows();

    private static Flow Transfer(Address from, Address to, long duration, double received) => new()
    {
        Start = Onset,
        Duration = duration,
        Source = from,
        Destination = to,
        Protocol = IpProtocol.Tcp,
        DestinationPort = 443,
        Packets = (long)(received / 3000),
        ReplyPackets = (long)(received / 1500),
        ReplyBytes = (long)received,
        Known = FlowFields.Duration | FlowFields.Protocol | FlowFields.Ports | FlowFields.Packets | FlowFields.Bytes
            | FlowFields.ReplyPackets | FlowFields.ReplyBytes,
    };

    private static VolumeDetector NewDetector() =>
        new(new DetectorContext(new DetectionOptions(), LibraryFile.Of(new()), StepLength, 0.1, _ => { }));

    private List<Finding> Run(
        IEnumerable<Flow> flows, Func<long, bool> isLate = null, Func<long, bool> isShielded = null, int reloadEvery = 0)
    {
        _findings.Clear();
        _readings.Clear();
        VolumeDetector detector = NewDetector();
        ILookup<long, Flow> steps = flows.ToLookup(flow => flow.Start / StepLength);
        for (long index = steps.Min(step => step.Key), last = steps.Max(step => step.Key); index <= last; index++)
        {
            (Flow[] inStep, long start) = ([.. steps[index]], index * StepLength);
            detector.Observe(
                new Step
                {
                    Start = start,
                    End = start + StepLength,
                    Records = inStep,
                    Home = HomeNetworks.Private,
                    Learning = start < Onset - (10 * Minute),
                    Late = isLate?.Invoke(start) == true ? inStep.Length : 0,
                    InMaintenance = isShielded?.Invoke(start) == true,
                },
                _findings);
            if ((start + StepLength) % Minute == 0)
                detector.Read(_readings);
            if (reloadEvery > 0 && index % reloadEvery == 0)
                detector = Reloaded(detector);
        }

        _readings.RemoveAll(reading => reading.Kind != ReadingKind.Traffic);
        return _findings;
    }

    private static VolumeDetector Reloaded(VolumeDetector detector)
    {
        using var saved = new MemoryStream();
        detector.Transfer(new Archive(new BinaryWriter(saved)));
        saved.Position = 0;
        VolumeDetector loaded = NewDetector();
        loaded.Transfer(new Archive(new BinaryReader(saved)));
        return loaded;
    }
}
