using System.Runtime.InteropServices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>What earlier parts of a log say about how to read the rest.</summary>
/// <param name="Layout">The last header of a table.</param>
/// <param name="DateOrder">The order of day and month.</param>
/// <param name="SeenWhole">Whether there has been a <see cref="RecordKind.Whole"/> record.</param>
/// <param name="DayNumbers">Whether times are a spreadsheet's counts of days.</param>
internal sealed record Conventions(TableLayout? Layout, DateOrder DateOrder, bool SeenWhole = false, bool DayNumbers = false);

/// <summary>A record that gave no flow, by its offset in its block.</summary>
internal sealed record BadRecord(int Offset, string Cause);

/// <summary>Parses one block of a log at a time, and holds the outcome. Several work on one file at once.</summary>
internal abstract class BlockParser(TimeZoneInfo zone)
{
    private readonly List<Flow> _flows = [];

    public TextBlock Block { get; set; } = new();

    /// <summary>The conventions with which the block was begun.</summary>
    public Conventions? Assumed { get; private set; }

    public Conventions Learned => new(Layout, Builder.Times.Order, Builder.SeenWhole, Builder.Times.DayNumbers);

    public ReadOnlySpan<Flow> Flows => CollectionsMarshal.AsSpan(_flows);

    public List<BadRecord> BadRecords { get; } = [];

    /// <summary>The format of the block's last record that is something other than a flow, if it has one.</summary>
    public LogFormat? OtherRecords { get; private set; }

    public int OtherCount { get; private set; }

    /// <summary>The offset of the first record whose date could be read both ways, or -1.</summary>
    public int AmbiguousAt { get; private set; }

    public FlowBuilder Builder { get; } = new(zone);

    protected TableLayout? Layout { get; set; }

    /// <summary>The length of the whole records at the start of a text.</summary>
    public abstract int WholeRecords(ReadOnlySpan<byte> text);

    public void Parse(Conventions conventions)
    {
        _flows.Clear();
        BadRecords.Clear();
        (Assumed, Layout, OtherRecords, OtherCount, AmbiguousAt) = (conventions, conventions.Layout, null, 0, -1);
        (Builder.Record.Text, Builder.SeenWhole, Builder.Repaired) = (Block.Buffer, conventions.SeenWhole, 0);
        Builder.Times.Reset(conventions.DateOrder);
        Builder.Times.DayNumbers = conventions.DayNumbers;
        ParseRecords();
    }

    protected abstract void ParseRecords();

    /// <summary>Makes a flow of the builder's record, if it is one.</summary>
    protected bool TryAddFlow(int offset)
    {
        if (!Builder.Build(out Flow flow))
            return false;
        if (AmbiguousAt < 0 && Builder.Times.Ambiguous is not null)
            AmbiguousAt = offset;
        _flows.Add(flow);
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
}
