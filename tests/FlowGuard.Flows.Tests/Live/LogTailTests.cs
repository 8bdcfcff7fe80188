using System.Text;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Tests.Inputs;
using FlowGuard.Flows.Tests.Logs;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Flows.Tests.Live;

public sealed class LogTailTests
{
    // That sample starts with a netflow event, which only a reader who sees the later lines can know to be a repeat.
    public static TheoryData<string> Formats => [.. Samples.All.Keys.Where(format => format != "suricata")];

    [Theory]
    [MemberData(nameof(Formats))]
    public void A_log_of_any_format_that_is_written_in_pieces_gives_the_flows_of_the_whole(string format)
    {
        byte[] text = Encoding.UTF8.GetBytes(Samples.All[format].Text);
        for (int seed = 0; seed < 5; seed++)
        {
            if (Follow(text, seed, longestPiece: 200) is { } followed)
                Assert.Equal(Log.Read(text).Records.Select(Log.Row), followed.Rows);
        }
    }

    [Fact]
    public void Suricata_netflow_events_that_come_in_a_later_piece_than_a_flow_event_are_left_out()
    {
        string[] lines = Samples.All["suricata"].Text.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        byte[] text = Encoding.UTF8.GetBytes(string.Concat(lines.Reverse().Select(line => line + '\n')));

        Assert.Equal(Assert.Single(Log.Read(text).Rows), Assert.Single(Follow(text, seed: 1, longestPiece: 200).Rows));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Repeated_flows_are_kept_and_each_bad_line_is_reported_once_with_its_number(bool csv)
    {
        Flow[] flows = [.. RandomFlows.Make(1, 300)
            .Select(flow => flow with { Start = (flow.Start % EventTime.Day) + (20_000 * EventTime.Day) })];
        var written = new MemoryStream();
        using (FlowWriter writer = csv ? FlowWriter.Csv(written) : FlowWriter.JsonLines(written))
            writer.Write([.. flows, .. flows]);
        List<string> lines = [.. Encoding.UTF8.GetString(written.ToArray()).Split('\n')];
        lines.Insert(9, "broken");
        lines.Insert(499, "broken");
        byte[] text = Encoding.UTF8.GetBytes(string.Join('\n', lines));

        Log whole = Log.Read(text), followed = Follow(text, seed: 1, longestPiece: 3000);

        Assert.Equal(whole.Flows, followed.Flows);
        Assert.Equal(2, followed.Skipped);
        Assert.Collection(
            followed.Warnings, first => Assert.Contains(", line 10:", first), second => Assert.Contains(", line 500:", second));
    }

    // Null for a text that is not made of lines. A new reader takes each piece.
    private static Log Follow(byte[] text, int seed, int longestPiece)
    {
        using var folder = new ScratchFolder();
        using var file = new LogFile(folder.Write("log", text));
        file.Refresh();
        if (!file.HasLines)
            return null;
        var random = new Random(seed);
        var log = new Log([], [], 0);
        var sessions = new SessionTable();
        LogPosition position = default;
        for (int length = 0; length < text.Length;)
        {
            length = Math.Min(text.Length, length + random.Next(1, longestPiece));
            folder.Write("log", text[..length]);
            file.Refresh();
            var tail = new LogTail(file, new ReadOptions(), log.Warnings.Add) { Position = position, Sessions = sessions };
            try
            {
                tail.Read(finished: length == text.Length, flows => log.Flows.AddRange(flows), default);
            }
            catch (NoFlowsException) when (log.Flows.Count == 0)
            {
                // The header is not whole yet.
            }

            (position, log) = (tail.Position, log with { Skipped = log.Skipped + tail.Skipped });
        }

        return log;
    }
}
