using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Connections;

public class LongFlowSplitterTests
{
    [Fact]
    public void ThePiecesOfAFlowAddUpToItAndComeInOrderWithinIt()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 500; trial++)
        {
            var flow = new Flow
            {
                Start = random.Next(),
                Duration = random.NextInt64(3 * EventTime.Hour),
                Packets = 2 + random.Next(1 << random.Next(20)),
                Bytes = random.Next(),
                ReplyPackets = random.Next(1 << random.Next(20)),
                ReplyBytes = random.Next(),
            };
            var splitter = new LongFlowSplitter();

            List<Flow> pieces = [splitter.Admit(flow), .. splitter.TakeDue(long.MaxValue)];

            Assert.Equal(
                (flow.Packets, flow.Bytes, flow.ReplyBytes),
                (pieces.Sum(piece => piece.Packets), pieces.Sum(piece => piece.Bytes), pieces.Sum(piece => piece.ReplyBytes)));
            Assert.Equal(pieces.Select(piece => piece.Start).Distinct().Order(), pieces.Select(piece => piece.Start));
            Assert.Equal(flow.Start + flow.Duration, pieces[^1].Start + pieces[^1].Duration);
            Assert.Single(pieces, piece => !piece.Continued);
            Assert.Equal(0, splitter.Count);
        }
    }

    [Fact]
    public void ManyFlowsMinutesComeByTimeAndThenByArrivalWhereverStepsEnd()
    {
        var random = new Random(1);
        var together = new LongFlowSplitter();
        List<Flow> expected = [], given = [];
        for (ushort arrival = 0; arrival < 300; arrival++)
        {
            var flow = new Flow
            {
                Start = random.Next(40) * 300 * EventTime.Millisecond,
                Duration = EventTime.Minute + random.NextInt64(1, EventTime.Hour),
                Packets = 2 + random.Next(100),
                SourcePort = arrival,
            };
            var alone = new LongFlowSplitter();
            Assert.Equal(alone.Admit(flow), together.Admit(flow));
            expected.AddRange(alone.TakeDue(long.MaxValue));
        }

        expected = [.. expected.OrderBy(piece => piece.Start)];
        for (long end = 0; together.Count > 0; end += random.NextInt64(5 * EventTime.Second))
        {
            bool wasDue = together.HasPieceBefore(end);
            int before = given.Count;
            given.AddRange(together.TakeDue(end));
            Assert.Equal(wasDue, given.Count > before);
            Assert.True(given.Count == expected.Count || expected[given.Count].Start >= end);
            Assert.True(given.Count == 0 || given[^1].Start < end);
        }

        Assert.Equal(expected, given);
    }
}
