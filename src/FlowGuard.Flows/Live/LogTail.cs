using System.Text.RegularExpressions;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Live;

/// <summary>The start of a line in a log, with how many lines and records come before it.</summary>
internal readonly record struct LogPosition(long Offset, long Lines, RecordCount Records);

/// <summary>
/// Reads the whole lines of a log from a position on. They are parsed after the log's first lines, which hold its header and show
/// its format, and whose own flows are then dropped. So every line-based format can be followed, and none need know of it.
/// </summary>
/// <param name="file">Has been refreshed.</param>
/// <param name="options">How to read it.</param>
/// <param name="warn">Told of bad lines.</param>
internal sealed partial class LogTail(LogFile file, ReadOptions options, Action<string> warn)
{
    private const int LongestPreamble = 8 * 1024;
    private const int PieceSize = BlockReader.LongestRecord;

    private long _reportsAtPosition;

    /// <summary>Moves on as lines are read, also where a later one fails.</summary>
    public LogPosition Position { get; set; }

    /// <summary>Lines to take as standing before the file's own: the header of a table that was truncated.</summary>
    public byte[] Header { get; set; } = [];

    /// <summary>What the lines before <see cref="Position"/> have reported of sessions, if any.</summary>
    public SessionTable Sessions { get; init; } = new();

    /// <summary>Whether <see cref="Sessions"/> has had lines beyond the position, and so is of no use for going on.</summary>
    public bool SessionsAreAhead => Sessions.Reports > _reportsAtPosition;

    public long Skipped { get; private set; }

    /// <summary>The lines that the next are parsed after.</summary>
    public byte[] Preamble
    {
        get
        {
            int length = (int)Math.Min(Position.Offset, Math.Min(LongestPreamble, file.Head.Length));
            ReadOnlySpan<byte> read = file.Head.AsSpan(0, length);
            return Header.Length > 0 ? Header : read[..Lines.WholeLength(read)].ToArray();
        }
    }

    /// <summary>
    /// Delivers the flows after <see cref="Position"/>. A last line without its end is read only where the file is finished,
    /// and the position stays before it.
    /// </summary>
    /// <exception cref="NoFlowsException">The file is not a flow log, as far as it has been written.</exception>
    /// <exception cref="InputException">It is one, but cannot be read further.</exception>
    public void Read(bool finished, Action<ReadOnlySpan<Flow>> deliver, CancellationToken cancel)
    {
        _reportsAtPosition = Sessions.Reports;
        while (Position.Offset < file.Length && !cancel.IsCancellationRequested)
        {
            byte[] preamble = Preamble;
            byte[] text = new byte[preamble.Length + Math.Min(PieceSize, file.Length - Position.Offset)];
            preamble.CopyTo(text, 0);
            Span<byte> piece = text.AsSpan(preamble.Length);
            if (file.Read(piece, Position.Offset) < piece.Length || !file.IsSameText)
                return;
            if (SkipsLongLine(piece))
                continue;
            int whole = Lines.WholeLength(piece);
            RecordCount records = Position.Records
                + (whole == 0 ? default : Parse(preamble, new MemoryStream(text, 0, preamble.Length + whole), deliver));

            // Until there is a flow the header may be incomplete, and a position within it would cut it short.
            if (whole == 0 || (records.IsZero && Position.Offset + whole < LongestPreamble && piece.Length < PieceSize))
            {
                if (finished && whole < piece.Length)
                    Parse(preamble, new MemoryStream(text), deliver);
                return;
            }

            Position = new(Position.Offset + whole, Position.Lines + piece[..whole].Count((byte)'\n'), records);
            _reportsAtPosition = Sessions.Reports;
        }
    }

    [GeneratedRegex(@"(?<=\bline )\d+")]
    private static partial Regex LineNumber { get; }

    // The position is within a line only while that is being skipped, so its end may come later, even after a restart.
    private bool SkipsLongLine(ReadOnlySpan<byte> piece)
    {
        Span<byte> before = [(byte)'\n'];
        if (Position.Offset > 0)
            file.Read(before, Position.Offset - 1);
        int end = piece.IndexOf((byte)'\n');
        if (before[0] == '\n')
        {
            if (end >= 0 || piece.Length < PieceSize)
                return false;
            Skipped++;
            warn($"{file.Path}, line {Position.Lines + 1}: {BlockReader.TooLong}; skipped");
        }

        Position = end < 0
            ? Position with { Offset = Position.Offset + piece.Length }
            : Position with { Offset = Position.Offset + end + 1, Lines = Position.Lines + 1 };
        return true;
    }

    // Returns how many records the text has after the preamble.
    private RecordCount Parse(byte[] preamble, MemoryStream text, Action<ReadOnlySpan<Flow>> deliver)
    {
        List<Flow> known = [];
        List<string> knownWarnings = [];
        ReadContext alone = ParseAlone(preamble, known, knownWarnings);
        Sessions.ExpectRepeats(alone.Sessions.Reports);
        long lineShift = Position.Lines - preamble.AsSpan().Count((byte)'\n');
        RecordCount records = default;
        int matched = 0;
        var context = new ReadContext(file.Path, options, Take, Warn) { Sessions = Sessions, Written = file.Written };
        try
        {
            FlowFormats.Read(text, context);
        }
        catch (NoFlowsException e) when (e.IsEmpty || !Position.Records.IsZero)
        {
            if (!e.IsEmpty)
                Warn($"{file.Path}: {e.Message}");
        }
        catch (InputException e)
        {
            // A file is given up when most of it is bad, but a few bad lines in a row say nothing of those to come.
            if (context.Skipped <= context.Records)
                throw new InputException(Renumber(e.Message), e);
        }

        Skipped += Math.Max(0, context.Skipped - alone.Skipped);
        return records;

        // Later lines can change which of the first count as flows, and how their dates are read.
        void Take(ReadOnlySpan<Flow> flows)
        {
            while (matched < known.Count && !flows.IsEmpty)
            {
                int at = known.IndexOf(flows[0] with { Start = 0 }, matched);
                matched = at < 0 ? known.Count : at + 1;
                flows = flows[(at < 0 ? 0 : 1)..];
            }

            records += RecordCount.Of(flows);
            deliver(flows);
        }

        void Warn(string message)
        {
            if (!knownWarnings.Contains(message))
                warn(Renumber(message));
        }

        string Renumber(string message) =>
            LineNumber.Replace(message, number => $"{long.Parse(number.ValueSpan) + lineShift}", 1, file.Path.Length);
    }

    // The flows are given without their times. So few lines may not show the order of day and month, and any will do.
    private ReadContext ParseAlone(byte[] preamble, List<Flow> flows, List<string> warnings)
    {
        ReadOptions anyDates = new()
        {
            Columns = options.Columns,
            TimeZone = options.TimeZone,
            DateOrder = DateOrder.DayFirst,
            Names = options.Names,
        };
        for (ReadOptions attempt = options; ; attempt = anyDates)
        {
            var context = new ReadContext(file.Path, attempt, Add, warnings.Add) { Written = file.Written };
            try
            {
                FlowFormats.Read(new MemoryStream(preamble), context);
            }
            catch (Exception e) when (e is NoFlowsException or InputException)
            {
                if (e is InputException && context.Records == 0 && attempt != anyDates)
                    continue;
            }

            return context;
        }

        void Add(ReadOnlySpan<Flow> batch)
        {
            foreach (Flow flow in batch)
                flows.Add(flow with { Start = 0 });
        }
    }
}
