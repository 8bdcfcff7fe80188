using System.Text;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Page;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;

namespace FlowGuard.Tests.Report;

public sealed class RecordingTests
{
    private const long Step = 10 * EventTime.Second, Start = 20_000 * EventTime.Day;

    [Fact]
    public void A_month_with_very_many_large_incidents_stays_under_5_MB_and_keeps_its_peaks_and_its_worst()
    {
        const int Steps = 31 * 8640, Spike = 123_456;
        var random = new Random(1);
        var history = new History(Step, long.MaxValue);
        var log = new IncidentLog(Recorder.MostIncidents);
        for (int i = 1; i <= Steps; i++)
        {
            double value = i == Spike ? 1e9 : i == 2 * Spike ? 0 : 100 + random.NextDouble();
            history.Add(Start + (i * Step), i <= 360,
            [
                .. DetectorNames.All.Select(name => new Reading(ReadingKind.Statistic, name, value, High: 200)),
                .. new[] { "flows", "packets", "bytes" }.Select(name => new Reading(ReadingKind.Traffic, name, value, 50, 150)),
            ]);
            if (i % 50 == 0)
                log.Add(Incident(i, i == 500 ? Severity.Critical : Severity.Medium));
        }

        (Column[] columns, Series[] series) = history.Copy();
        byte[] page = Render(columns, series, log.Summarise());

        Assert.InRange(page.Length, 0, 5_000_000);
        Assert.InRange(columns.Length, History.MostColumns / 2, History.MostColumns);
        Assert.Equal(Steps, columns.Sum(column => column.Steps));
        Assert.All(series, each =>
            Assert.Equal((1e9, 0), (each.Points.Max(point => point?.Peak), each.Points.Min(point => point?.Trough))));
        Assert.Equal("500", log.Summarise().Worst[0].IncidentId);
        Assert.Contains($"<h1>{Steps / 50:N0} incidents</h1>", Encoding.UTF8.GetString(page));
    }

    [Fact]
    public void A_live_record_moves_on()
    {
        var engine = new Engine(new DetectionOptions());
        var recorder = new Recorder(engine, live: true);
        long end = Start + (7 * EventTime.Day);
        for (long time = Start; time < end; time += 20 * EventTime.Minute)
            engine.Replay(
                [new Flow { Start = time, Source = Address.Parse("10.0.0.1"), Destination = Address.Parse("10.0.0.2") }]);

        Snapshot snapshot = recorder.TakeSnapshot();

        Assert.InRange(end - snapshot.Columns[0].Start, 5 * EventTime.Day, 6 * EventTime.Day);
    }

    [Fact]
    public void A_stray_timestamp_does_not_squeeze_the_traffic()
    {
        var history = new History(Step, long.MaxValue);
        history.Add(Step, learning: true, []);
        for (int i = 1; i <= 360; i++)
            history.Add(Start + (i * Step), learning: i <= 180, []);

        var axis = new TimeAxis(history.Copy().Columns, Step);

        Assert.Equal(50, axis.Place(Start + (30 * EventTime.Minute)), tolerance: 0.5);
        Assert.Equal(50, axis.LearningEnds, tolerance: 0.5);
        Assert.Single(axis.Breaks);
        Assert.Contains(axis.Ticks(10), tick => tick.Label == "00:30" && Math.Abs(tick.Place - 50) < 0.5);
    }

    [Fact]
    public void Any_readings_at_any_times_can_be_drawn()
    {
        double[] awkward = [0, -1, 1e-300, 0.3, 1, 7, 1e300, double.NaN, double.PositiveInfinity];
        var random = new Random(2);
        for (int round = 0; round < 300; round++)
        {
            var history = new History(Step, long.MaxValue);
            long time = random.GetItems([0, Start, EventTime.Latest], 1)[0];
            double[] values = random.GetItems(awkward, 3);
            for (int steps = random.Next(40); steps > 0; steps--)
            {
                double[] drawn = random.GetItems(values, 3);
                time = Math.Max(Step, time + (Step * (random.Next(10) == 0 ? random.Next(-3, 4) * random.Next(100_000) : 1)));
                history.Add(time, false,
                [
                    new(ReadingKind.Traffic, "flows", drawn[0], drawn[1], drawn[2]),
                    new(ReadingKind.Statistic, "host", drawn[0], 0, drawn[1]),
                ]);
            }

            (Column[] columns, Series[] series) = history.Copy();
            string page = Encoding.UTF8.GetString(Render(columns, series, new IncidentLog(1).Summarise()));

            Assert.DoesNotMatch("NaN|Infinity", page);
        }
    }

    private static byte[] Render(Column[] columns, Series[] series, IncidentSummary incidents) =>
        new ReportPage
        {
            Snapshot = Snapshot.Empty with { StepLength = Step, Columns = columns, Series = series, Incidents = incidents },
            Source = "test",
            Readings = [],
        }.Render();

    // Larger in every part than a detector makes one.
    private static IncidentEvent Incident(int step, Severity severity)
    {
        long time = Start + (step * Step);
        Address host = Address.Parse("2001:db8:1111:2222:3333:4444:5555:6666");
        var flow = new Flow { Start = time, Source = host, Destination = host, Known = (FlowFields)0x7F, Packets = 12 };
        var finding = new Finding
        {
            Detector = DetectorNames.Moving,
            Kind = AnomalyKind.LateralMovement,
            Onset = time,
            Message = new string('x', 300),
            Statistic = 9,
            Threshold = 3,
            Observed = 100,
            Usual = 1,
            Unit = "attempts a minute",
            Path = [.. Enumerable.Repeat(host, 50)],
            Peers = [.. Enumerable.Repeat(new Tally($"{host}", 5), 20)],
            Services = [.. Enumerable.Repeat(new Tally("tcp/3389", 5), 20)],
            Samples = [.. Enumerable.Repeat(flow, 20)],
        };
        return new IncidentEvent
        {
            Id = $"{step}",
            IncidentId = $"{step}",
            Phase = IncidentPhase.Close,
            Time = time,
            Onset = time,
            LastSeen = time,
            Severity = severity,
            Message = finding.Message,
            Hosts = finding.Path.Take(20).ToList(),
            Findings = [.. Enumerable.Range(0, 12).Select(i => finding with { Message = finding.Message + i })],
        };
    }
}
