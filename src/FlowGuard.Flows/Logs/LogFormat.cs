using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>
/// One tool's log: the names of its columns, and whatever else it takes to understand them, in every syntax alike.
/// </summary>
internal abstract class LogFormat
{
    public abstract string Name { get; }

    public abstract Column[] Columns { get; }

    /// <summary>The keys that have meanings of their own in a line that the format has recognised.</summary>
    public virtual Column[] LineColumns => [];

    /// <summary>What may stand before the format's usual keys in such a line, in the form of <see cref="Names.Key"/>.</summary>
    public virtual string[] KeyPrefixes => [];

    /// <summary>Advice for a log of this format that holds only other records.</summary>
    public virtual string WhereFlowsAre => "none of its records has two IP addresses";

    /// <summary>How the tool writes dates, for a file whose own dates do not settle it.</summary>
    public virtual DateOrder DateOrder => DateOrder.Auto;

    /// <summary>Whether the tool reads captures, whose clock may have started at zero.</summary>
    public virtual bool MayStartIn1970 => false;

    /// <summary>The unit of a duration whose name gives none.</summary>
    public virtual Unit DurationUnit => Unit.Plain;

    /// <summary>
    /// Whether a total no greater than the source's part means that nothing came back, not that replies go unseen.
    /// </summary>
    public virtual bool TotalsAreTwoWay => true;

    /// <summary>Whether columns named only "bytes" and "packets" count both directions.</summary>
    public virtual bool BareCountersAreTotals => false;

    /// <summary>
    /// The column names, separated by spaces, if these cells are a row of this format in a file without a header.
    /// </summary>
    public virtual string? ImpliedHeader(string[] cells) => null;

    /// <summary>How to print the log instead, if this is the header of a form that cannot be read.</summary>
    public virtual string? Refusal(string header) => null;

    /// <summary>Whether a line that is no record is the tool's own, such as its totals.</summary>
    public virtual bool IsRemark(string line) => false;

    public virtual RecordKind KindOf(LogRecord record) => RecordKind.Flow;

    /// <summary>What a record of the kind <see cref="RecordKind.Other"/> tells of names.</summary>
    public virtual NameEvent NameEventOf(LogRecord record) => NameEvent.None;

    /// <summary>Gives the record's values the meanings that they have in this format, before they are read.</summary>
    public virtual void Prepare(LogRecord record)
    {
    }

    /// <summary>What the record is to others of its session, for a tool that reports one several times.</summary>
    public virtual SessionReport ReportOf(LogRecord record, ref Flow flow) => NetFlowFields.ReportOf(record, ref flow);

    /// <summary>Adds what the common fields do not say, such as the flags that a connection state implies.</summary>
    public virtual void Complete(LogRecord record, ref Flow flow)
    {
    }

    /// <summary>Forgets a field's value where that is a word.</summary>
    protected static void KeepIfNumber(LogRecord record, Field field)
    {
        if (record[field] is not [>= (byte)'0' and <= (byte)'9', ..])
            record.Remove(field);
    }
}

internal enum RecordKind
{
    Flow,

    /// <summary>Something else that the tool logs, such as an alert. It is no fault.</summary>
    Other,

    /// <summary>A flow of a tool that may log it again as two halves.</summary>
    Whole,

    /// <summary>One direction of a flow, which counts only in a log without <see cref="Whole"/> records.</summary>
    Half,

    /// <summary>A list of flows, in <see cref="Field.Tuples"/>.</summary>
    Tuples,
}
