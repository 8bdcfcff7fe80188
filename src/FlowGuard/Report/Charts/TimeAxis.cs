using FlowGuard.Flows;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Charts;

/// <summary>
/// Places times from 0 to 100 across a chart. Silences that the engine skipped take no room, so that a stray timestamp or
/// a week between two files does not squeeze the traffic into a corner.
/// </summary>
internal sealed class TimeAxis
{
    private static readonly long[] Intervals =
    [
        .. new long[] { 1, 2, 5, 10, 15, 30 }
            .SelectMany(count => new[] { count * EventTime.Second, count * EventTime.Minute }).Order(),
        .. new long[] { 1, 2, 3, 6, 12 }.Select(hours => hours * EventTime.Hour),
        .. new long[] { 1, 2, 4, 7, 14, 28, 91, 364 }.Select(days => days * EventTime.Day),
    ];

    private readonly Column[] _columns;
    private readonly double[] _edges;
    private readonly long _stepLength;

    public TimeAxis(Column[] columns, long stepLength)
    {
        (_columns, _stepLength, _edges) = (columns, stepLength, new double[columns.Length + 1]);
        long steps = columns.Sum(column => column.Steps);
        Span = steps * stepLength;
        for (int i = 0; i < columns.Length; i++)
            _edges[i + 1] = _edges[i] + (100.0 * columns[i].Steps / steps);
        LearningEnds = 100.0 * columns.Sum(column => column.LearningSteps) / Math.Max(1, steps);
        Breaks = [.. Enumerable.Range(0, columns.Length)
            .Where(i => HasGap(columns[i]) || (i > 0 && columns[i].Start != columns[i - 1].End)).Select(i => _edges[i])];
    }

    /// <summary>The time that was watched.</summary>
    public long Span { get; }

    /// <summary>Where the learning period, which comes first, ends.</summary>
    public double LearningEnds { get; }

    /// <summary>Where a silence was left out.</summary>
    public double[] Breaks { get; }

    public double Middle(int column) => (_edges[column] + _edges[column + 1]) / 2;

    public double Place(long time)
    {
        int i = Array.FindLastIndex(_columns, column => column.Start <= time);
        return i < 0 ? 0 : Place(time, i);
    }

    /// <summary>Whether it begins no later than a time.</summary>
    public bool Reaches(long time) => _columns is [var first, ..] && first.Start <= time;

    /// <summary>About so many round times. The first of each day carries its date.</summary>
    public List<Tick> Ticks(int most)
    {
        long interval = Intervals.FirstOrDefault(interval => Span / interval < most, Intervals[^1]);

        // Short stretches far apart may hold no round time of the interval that suits their sum.
        List<Tick> ticks = Ticks(interval, most);
        for (int finer = Array.IndexOf(Intervals, interval) - 1; ticks.Count < 2 && finer >= 0; finer--)
            ticks = Ticks(Intervals[finer], most);
        return ticks;
    }

    private List<Tick> Ticks(long interval, int most)
    {
        const double Margin = 2;
        List<Tick> ticks = [];
        DateTime day = default;
        for (int i = 0; i < _columns.Length; i++)
        {
            Column column = _columns[i];
            long first = (column.Start + interval - 1) / interval * interval;
            for (long time = first; time < column.End && !HasGap(column); time += interval)
            {
                double place = Place(time, i);
                if (place > 100 - Margin || (ticks.Count > 0 && place - ticks[^1].Place < 90.0 / most))
                    continue;
                DateTimeOffset date = Figures.Date(time);
                ticks.Add(interval >= EventTime.Day
                    ? new(place, date.ToString("d MMM"), date.Year == day.Year ? "" : date.ToString("yyyy"))
                    : new(place, date.ToString(interval < EventTime.Minute ? "HH:mm:ss" : "HH:mm"),
                        date.Date == day ? "" : date.ToString("d MMM")));
                day = date.Date;
            }
        }

        return ticks;
    }

    private double Place(long time, int i) =>
        double.Lerp(_edges[i], _edges[i + 1],
            Math.Min(1, (double)(time - _columns[i].Start) / (_columns[i].End - _columns[i].Start)));

    private bool HasGap(Column column) => column.End - column.Start != column.Steps * _stepLength;
}

/// <summary>A mark on an axis, from 0 to 100 along it.</summary>
internal readonly record struct Tick(double Place, string Label, string Detail = "");
