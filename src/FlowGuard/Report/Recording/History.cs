using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Network.Volume;

namespace FlowGuard.Report.Recording;

/// <summary>
/// The traffic and the statistics over time, in a bounded number of columns. When the columns run out, neighbours merge
/// and keep their extremes. Once a column has the given number of steps, the oldest column is dropped instead.
/// </summary>
internal sealed class History(long stepLength, long widestColumn)
{
    // A column for each pixel of a wide chart, and at least one for every two.
    public const int MostColumns = 1024;

    private readonly List<Column> _columns = [];
    private readonly List<Series> _series = [];
    private long _width = VolumeDetector.StepsInBin;

    public void Add(long end, bool learning, List<Reading> readings)
    {
        var step = new Column(end - stepLength, end, Steps: 1, learning ? 1 : 0);

        // A stream's clock goes back once it proves to have been wrong, and so was all that came before.
        if (_columns.Count > 0 && step.Start < _columns[^1].End)
        {
            _columns.Clear();
            _series.Clear();
        }

        if (_columns.Count == MostColumns && !Continues(step))
            MakeRoom();
        if (Continues(step))
        {
            _columns[^1] = _columns[^1].Merge(step);
        }
        else
        {
            _columns.Add(step);
            _series.ForEach(series => series.Points.Add(null));
        }

        // Traffic is measured once a bin. In between, a reading repeats the bin before.
        bool binEnded = StartsBin(end);
        foreach (Reading reading in readings)
        {
            if (reading.Kind == ReadingKind.Statistic || (reading.Kind == ReadingKind.Traffic && binEnded))
            {
                Series series = SeriesOf(reading);
                series.Points[^1] = series.Merge(series.Points[^1], Extremes.Of(reading));
            }
        }
    }

    public (Column[] Columns, Series[] Series) Copy() =>
        ([.. _columns], [.. _series.Select(series => series with { Points = [.. series.Points] })]);

    private bool StartsBin(long time) => time % (VolumeDetector.StepsInBin * stepLength) == 0;

    private bool Continues(Column step) =>
        _columns is [.., var last] && last.End == step.Start
            && (last.Steps + VolumeDetector.StepsInBin <= _width || !StartsBin(step.Start));

    private Series SeriesOf(Reading reading)
    {
        foreach (Series series in _series)
        {
            if (series.Kind == reading.Kind && series.Name == reading.Name)
                return series;
        }

        _series.Add(new Series(reading.Kind, reading.Name, [.. new Extremes?[_columns.Count]]));
        return _series[^1];
    }

    private void MakeRoom()
    {
        if (_width >= widestColumn)
        {
            _columns.RemoveAt(0);
            _series.ForEach(series => series.Points.RemoveAt(0));
            return;
        }

        _width *= 2;
        Halve(_columns, (first, second) => first.Merge(second));
        _series.ForEach(series => Halve(series.Points, series.Merge));
    }

    private static void Halve<T>(List<T> items, Func<T, T, T> merge)
    {
        int half = items.Count / 2;
        for (int i = 0; i < half; i++)
            items[i] = merge(items[2 * i], items[(2 * i) + 1]);
        items.RemoveRange(half, half);
    }
}

/// <summary>Consecutive steps. They take less than the time from start to end where a long silence was skipped.</summary>
internal readonly record struct Column(long Start, long End, long Steps, long LearningSteps)
{
    public Column Merge(Column next) => new(Start, next.End, Steps + next.Steps, LearningSteps + next.LearningSteps);
}
