using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// Parses a log's blocks on all cores and takes their results in order. A block is parsed with the conventions known when it
/// was read, and again in the rare case that an earlier block changed them, so the result is that of reading line by line.
/// </summary>
internal sealed class LogPipeline(BlockReader blocks, ReadContext context, ColumnTable table, Func<BlockParser> newParser)
{
    // How much text may wait for a date that tells day from month.
    private const int MostHeldBytes = 32 << 20;

    private readonly LogTally _tally = new(context, table);
    private readonly Queue<(TextBlock Block, TableLayout? Layout)> _held = [];
    private volatile Conventions _known = null!;
    private string _ambiguousPlace = "", _ambiguousDate = "";
    private DateOrder _usualOrder;
    private long _heldBytes;

    public void Run(Conventions conventions)
    {
        _known = conventions;
        BlockParser? spare = newParser();

        // The first block settles most conventions, and is the whole of a small file.
        if (blocks.Read(spare.Block, spare.WholeRecords))
            Take(CheckForDayNumbers(spare));
        new OrderedPipeline<BlockParser>(
            context.Threads,
            create: () => Interlocked.Exchange(ref spare, null) ?? newParser(),
            read: parser => blocks.Read(parser.Block, parser.WholeRecords),
            work: parser => parser.Parse(_known),
            finish: Take).Run();
        if (_held.Count > 0)
            SettleByFormat();
        _tally.Finish();
        blocks.ReportLongLines();
    }

    private BlockParser CheckForDayNumbers(BlockParser first)
    {
        first.Parse(_known);
        if (_known.Layout is null || first.Flows.IsEmpty || first.Builder.Record.Format.MayStartIn1970)
            return first;
        foreach (ref readonly Flow flow in first.Flows)
        {
            if (!TimeParser.CouldBeDayNumber(flow.Start))
                return first;
        }

        context.Warn("its times are read as a spreadsheet's day numbers");
        _known = _known with { DayNumbers = true };
        return first;
    }

    private void Take(BlockParser parser)
    {
        if (parser.Assumed != _known)
            parser.Parse(_known);

        // A convention that is met in mid-block applies to the lines before it too.
        Conventions start = parser.Learned with { Layout = _known.Layout };
        if (start != _known)
            parser.Parse(start);
        _known = parser.Learned;

        if (_known.DateOrder == DateOrder.Auto && (parser.AmbiguousAt >= 0 || _held.Count > 0))
        {
            Hold(parser, start.Layout);
            return;
        }

        Release();
        _tally.Add(parser);
    }

    private void Hold(BlockParser parser, TableLayout? layout)
    {
        if (_held.Count == 0)
        {
            (_ambiguousPlace, _ambiguousDate) = (parser.Block.Place(parser.AmbiguousAt), parser.Builder.Times.Ambiguous!);
            _usualOrder = parser.Builder.Record.Format.DateOrder;
        }

        _held.Enqueue((parser.Block, layout));
        _heldBytes += parser.Block.Length;
        parser.Block = new TextBlock();
        if (_heldBytes > MostHeldBytes)
            SettleByFormat();
    }

    private void SettleByFormat()
    {
        if (_usualOrder == DateOrder.Auto)
            throw context.Failure(_ambiguousPlace, TimeParser.Advice(_ambiguousDate));
        _known = _known with { DateOrder = _usualOrder };
        Release();
    }

    private void Release()
    {
        BlockParser? parser = null;
        while (_held.TryDequeue(out (TextBlock Block, TableLayout? Layout) held))
        {
            parser ??= newParser();
            parser.Block = held.Block;
            parser.Parse(_known with { Layout = held.Layout });
            _tally.Add(parser);
        }
    }
}
