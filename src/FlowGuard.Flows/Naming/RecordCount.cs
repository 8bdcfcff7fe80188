namespace FlowGuard.Flows.Naming;

/// <summary>
/// So many flows and so many name records. A place in a file is kept as both, so that its flows are numbered alike whether or not
/// names are read.
/// </summary>
internal readonly record struct RecordCount(long Flows, long Names)
{
    public static RecordCount All => new(long.MaxValue, long.MaxValue);

    public bool IsZero => this == default;

    public static RecordCount Of(ReadOnlySpan<Flow> records)
    {
        int flows = records.CountFlows();
        return new(flows, records.Length - flows);
    }

    public static RecordCount operator +(RecordCount a, RecordCount b) => new(a.Flows + b.Flows, a.Names + b.Names);

    public static RecordCount operator -(RecordCount a, RecordCount b) => new(a.Flows - b.Flows, a.Names - b.Names);

    public static RecordCount Max(RecordCount a, RecordCount b) => new(Math.Max(a.Flows, b.Flows), Math.Max(a.Names, b.Names));

    public static RecordCount Min(RecordCount a, RecordCount b) => new(Math.Min(a.Flows, b.Flows), Math.Min(a.Names, b.Names));

    /// <summary>Whether it has more of either.</summary>
    public bool Exceeds(RecordCount other) => Flows > other.Flows || Names > other.Names;
}
