using System.Runtime.InteropServices;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>What earlier parts of a log say about how to read the rest.</summary>
/// <param name="Layout">The last header of a table.</param>
/// <param name="DateOrder">The order of day and month.</param>
/// <param name="SeenWhole">Whether there has been a <see cref="RecordKind.Whole"/> record.</param>
/// <param name="DayNumbers">Whether times are a spreadsheet's counts of days.</param>
/// <param name="Out">What NetFlow's "out" counters hold.</param>
internal sealed record Conventions(
    TableLayout? Layout, DateOrder DateOrder, bool SeenWhole = false, bool DayNumbers = false, OutCounters Out = default);

/// <summary>A record that gave no flow, by its offset in its block.</summary>
internal sealed record BadRecord(int Offset, string Cause);

/// <summary>Parses one block of a log at a time, and holds the outcome. Several work on one file at once.</summary>
internal abstract class BlockParser(TimeZoneInfo zone)
{
    private readonly List<Flow> _flows = [];
    private readonly List<(int Index, SessionReport Report)> _reports = [];

    public TextBlock Block { get; set; } = new();

    /// <summary>The conventions with which the block was begun.</summary>
    public Conventions? Assumed { get; private set; }

    public Conventions Learned =>
        new(Layout, Builder.Times.Order, Builder.SeenWhole, Builder.Times.DayNumbers, Builder.Counters.Out);

    /// <summary>The block's flows, with its name records among them.</summary>
    public ReadOnlySpan<Flow> Flows => CollectionsMarshal.AsSpan(_flows);

    public int NameCount { get; private set; }

    public List<BadRecord> BadRecords { get; } = [];

    /// <summary>The format of the block's last record that is something other than a flow, if it has one.</summary>
    public LogFormat? OtherRecords { get; private set; }

    public int OtherCount { get; private set; }

    /// <summary>The offset of the first record whose date could be read both ways, or -1.</summary>
    public int AmbiguousAt { get; private set; }

    public FlowBuilder Builder { get; } = new(zone);

    /// <summary>The formats and the columns that have given flows, in this block and the parser's earlier ones.</summary>
    public ColumnUse Use { get; private set; } = new();

    /// <summary>The name of the syntax, for people.</summary>
    public abstract string Syntax { get; }

    protected TimeZoneInfo Zone => zone;

    protected TableLayout? Layout { get; set; }

    /// <summary>How many records the parser's block lies within.</summary>
    protected int Nesting { get; private set; }

    /// <summary>The length of the whole records at the start of a text.</summary>
    public abstract int WholeRecords(ReadOnlySpan<byte> text);

    public void Parse(Conventions conventions)
    {
        _flows.Clear();
        _reports.Clear();
        BadRecords.Clear();
        NameCount = 0;
        Builder.NameBuilder.Reset();
        (Assumed, Layout, OtherRecords, OtherCount, AmbiguousAt) = (conventions, conventions.Layout, null, 0, -1);
        (Builder.Record.Text, Builder.SeenWhole, Builder.Repaired) = (Block.Buffer, conventions.SeenWhole, 0);
        (Builder.Record.Doubts, Builder.Counters.Out) = (Doubts.None, conventions.Out);
        Builder.Times.Reset(conventions.DateOrder);
        Builder.Times.DayNumbers = conventions.DayNumbers;
        ParseRecords();
    }

    /// <summary>Whether <see cref="NewFlows"/> depends on earlier blocks.</summary>
    public bool HasReports => _reports.Count > 0;

    /// <summary>The block's flows, less what they repeat of earlier reports. Blocks must come here once each, in order.</summary>
    public ReadOnlySpan<Flow> NewFlows(SessionTable sessions)
    {
        Span<Flow> flows = CollectionsMarshal.AsSpan(_flows);
        if (_reports.Count == 0)
            return flows;
        int kept = 0;
        for (int i = 0, next = 0; i < flows.Length; i++)
        {
            bool isReport = next < _reports.Count && _reports[next].Index == i;
            if (!isReport || sessions.TakeNew(ref flows[i], _reports[next++].Report))
                flows[kept++] = flows[i];
        }

        return flows[..kept];
    }

    protected abstract void ParseRecords();

    /// <summary>Makes a flow of the builder's record, if it is one, and name records of its names.</summary>
    protected bool TryAddFlow(int offset)
    {
        int index = _flows.Count;
        CollectionsMarshal.SetCount(_flows, index + 1);
        if (!Builder.Build(out CollectionsMarshal.AsSpan(_flows)[index]))
        {
            _flows.RemoveAt(index);
            if (Builder.MayBeNameEvent)
                Builder.NameBuilder.AddEvent(Builder.DefaultTime, _flows);
            NameCount += _flows.Count - index;
            return false;
        }

        if (AmbiguousAt < 0 && Builder.Times.Ambiguous is not null)
            AmbiguousAt = offset;
        if (Builder.Report.Kind != ReportKind.Only)
            _reports.Add((index, Builder.Report));
        Use.Note(Builder.Record, this);
        if (Builder.HasOwnNames)
        {
            Builder.NameBuilder.AddOwn(_flows[index], _flows);
            NameCount += _flows.Count - index - 1;
        }

        return true;
    }

    /// <summary>Notes a record that gave no flow: a bad one, or without a cause one of another kind.</summary>
    protected void PassOver(int offset, string? cause)
    {
        if (cause is null)
            (OtherRecords, OtherCount) = (Builder.Record.Format, OtherCount + 1);
        else
            BadRecords.Add(new BadRecord(offset, cause));
    }

    /// <summary>Has another parser read its block, which is text from within a record of this time.</summary>
    protected void ParseWithin(BlockParser inner, long? time)
    {
        (inner.Nesting, inner.Use) = (Nesting + 1, Use);
        (inner.Builder.DefaultTime, inner.Builder.Written) = (time ?? Builder.DefaultTime, time ?? Builder.Written);
        inner.Builder.ReadsNames = Builder.ReadsNames;
        inner.Parse(Learned);
    }

    /// <summary>Takes what another parser found as the outcome of the record at an offset.</summary>
    protected void Adopt(BlockParser inner, int offset)
    {
        foreach ((int index, SessionReport report) in inner._reports)
            _reports.Add((_flows.Count + index, report));
        _flows.AddRange(inner.Flows);
        NameCount += inner.NameCount;
        foreach (BadRecord bad in inner.BadRecords)
            BadRecords.Add(bad with { Offset = offset });
        (OtherRecords, OtherCount) = (inner.OtherRecords ?? OtherRecords, OtherCount + inner.OtherCount);
        AmbiguousAt = AmbiguousAt < 0 && inner.AmbiguousAt >= 0 ? offset : AmbiguousAt;
        Builder.Times.Adopt(inner.Builder.Times);
        (Builder.SeenWhole, Builder.Counters.Out) = (inner.Builder.SeenWhole, inner.Builder.Counters.Out);
        Builder.Repaired += inner.Builder.Repaired;
        Builder.Record.Doubts |= inner.Builder.Record.Doubts;
    }
}
