namespace FlowGuard.Flows.Sorting;

/// <summary>Which times have flows, kept as the first and last start in each half hour.</summary>
internal sealed class Coverage
{
    private const long LongestGap = 30 * EventTime.Minute;

    // Eleven years of half hours; only scrambled times reach this.
    private const int MostPeriods = 200_000;

    private readonly Dictionary<long, Period> _periods = [];

    public long First { get; private set; }

    public long Last { get; private set; }

    public void Add(ReadOnlySpan<Flow> sorted)
    {
        for (int from = 0, to; from < sorted.Length; from = to)
        {
            long number = sorted[from].Start / LongestGap, end = (number + 1) * LongestGap;
            for (to = from + 1; to < sorted.Length && sorted[to].Start < end;)
                to++;
            if (WithoutOuterNames(sorted[from..to]) is not { IsEmpty: false } flows)
                continue;
            (long first, long last) = (flows[0].Start, flows[^1].Start);
            First = _periods.Count == 0 ? first : Math.Min(First, first);
            Last = Math.Max(Last, last);
            if (_periods.TryGetValue(number, out Period? known))
                _periods[number] = new Period(Math.Min(known.First, first), Math.Max(known.Last, last));
            else if (_periods.Count < MostPeriods)
                _periods[number] = new Period(first, last);
        }
    }

    /// <summary>The sum of the gaps between successive flows, leaving out those over half an hour.</summary>
    public long ActiveSpan()
    {
        long span = 0;
        foreach ((long number, Period period) in _periods)
        {
            span += period.Last - period.First;
            if (_periods.TryGetValue(number + 1, out Period? next) && next.First - period.Last <= LongestGap)
                span += next.First - period.Last;
        }

        return span;
    }

    private static ReadOnlySpan<Flow> WithoutOuterNames(ReadOnlySpan<Flow> records)
    {
        while (!records.IsEmpty && records[0].IsName)
            records = records[1..];
        while (!records.IsEmpty && records[^1].IsName)
            records = records[..^1];
        return records;
    }

    private sealed record Period(long First, long Last);
}
