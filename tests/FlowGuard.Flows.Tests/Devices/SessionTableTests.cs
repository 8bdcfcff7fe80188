using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Tests.Devices;

public sealed class SessionTableTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Running_totals_count_once_in_any_order(bool shuffled)
    {
        var random = new Random(1);
        List<(Flow Flow, SessionReport Report)> reports = [];
        long expected = 0;
        for (uint session = 1; session <= 300; session++)
        {
            Flow flow = Session(port: random.Next(3));
            for (int left = random.Next(1, 6); left > 0; left--)
            {
                flow = flow with { Duration = flow.Duration + EventTime.Minute, Bytes = flow.Bytes + random.Next(1000) };
                reports.Add((flow, new(left > 1 ? ReportKind.Total : ReportKind.LastTotal, session)));
            }

            expected += flow.Bytes;
        }

        Assert.Equal(expected, NewParts(shuffled ? reports.OrderBy(_ => random.Next()) : reports).Sum(flow => flow.Bytes));
    }

    [Fact]
    public void Totals_that_fall_are_of_a_new_session()
    {
        Flow first = Session(port: 1) with { Bytes = 900 },
            second = first with { Start = first.Start + EventTime.Hour, Bytes = 100 };
        var report = new SessionReport(ReportKind.Total, 0);
        Assert.Equal([first, second], NewParts([(first, report), (second, report)]));
    }

    private static Flow Session(int port) => new()
    {
        Start = EventTime.Day,
        Source = Address.Parse("10.0.0.5"),
        Destination = Address.Parse("192.0.2.1"),
        SourcePort = (ushort)port,
        Known = FlowFields.Bytes | FlowFields.Duration,
    };

    private static IEnumerable<Flow> NewParts(IEnumerable<(Flow Flow, SessionReport Report)> reports)
    {
        var table = new SessionTable();
        foreach ((Flow reported, SessionReport report) in reports)
        {
            Flow flow = reported;
            if (table.TakeNew(ref flow, report))
                yield return flow;
        }
    }
}
