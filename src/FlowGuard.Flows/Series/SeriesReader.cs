using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Series;

/// <summary>One value of a series, at a time in microseconds since 1970 UTC.</summary>
internal readonly record struct SeriesPoint(long Time, double Value);

/// <summary>Reads a table of times and values, with the same tolerance as flow logs.</summary>
internal sealed class SeriesReader(ReadContext context, SeriesLayout layout)
{
    /// <summary>The field that --columns names for the values.</summary>
    public const string ValueField = "value";

    // Six years of minutes. The text is kept, because its last date may decide how the first is read.
    private const int MostBytes = 100 << 20;

    private readonly List<SeriesPoint> _points = [];
    private readonly List<(string Place, string Cause)> _bad = [];
    private readonly Cells _cells = new();
    private readonly TimeParser _times = new(context.Options.FindZone()) { DayNumbers = true };
    private string? _ambiguousPlace;
    private long _badCount;
    private bool _decimalComma;

    /// <summary>The points of a file, or of standard input for -, in order of time. A row without a value is a gap.</summary>
    /// <exception cref="InputException">The file is missing, is no series, or is mostly bad.</exception>
    public static List<SeriesPoint> Read(string path, ReadOptions options, Action<string> warn)
    {
        var file = new InputFile(path);
        using Stream source = file.Open();
        return Read(source, new ReadContext(file.Name, options, _ => { }, warn));
    }

    public static List<SeriesPoint> Read(Stream source, ReadContext context)
    {
        using InputStream input = InputStream.Open(source);
        if (input.Head.IsEmpty)
            throw new InputException($"{context.Name}: it is empty");
        if ((ForeignFormats.Identify(input.Head) ?? (Utf8Stream.IsText(input.Head) ? null : "it is not text")) is { } cause)
            throw new InputException($"{context.Name}: {cause}");
        using var reader = new BlockReader(input, context);
        SeriesLayout layout = SeriesLayout.Find(reader, context);
        List<TextBlock> blocks = [];
        for (var block = new TextBlock(); reader.Read(block, Cells.WholeRows); block = new TextBlock())
        {
            blocks.Add(block);
            if (input.Position > MostBytes)
                throw context.Failure(block.Place(0), $"the series is larger than the limit of {MostBytes >> 20} MB");
        }

        if (input.Damage is not null)
            context.Skip($"after {input.Position:N0} bytes", input.Damage);
        return new SeriesReader(context, layout).Read(blocks);
    }

    private List<SeriesPoint> Read(List<TextBlock> blocks)
    {
        _decimalComma = blocks.Count > 0 && DecimalMark.IsComma(blocks[0].Text, layout.Separator, rows: int.MaxValue);
        ReadAll(blocks, context.Options.DateOrder);
        if (_times is { Ambiguous: { } date, Order: DateOrder.Auto })
            throw context.Failure(_ambiguousPlace!, TimeParser.Advice(date));
        if (_times.Ambiguous is not null)
            ReadAll(blocks, _times.Order);
        if (_badCount > _points.Count)
            throw context.MostlyBad(_badCount, _points.Count, $"{_bad[0].Place}: {_bad[0].Cause}");
        if (_points.Count == 0)
            throw new InputException($"{context.Name}: it has no values");
        for (int i = 0; i < _badCount; i++)
            context.Skip(_bad[Math.Min(i, _bad.Count - 1)].Place, _bad[Math.Min(i, _bad.Count - 1)].Cause);
        context.Finish();
        _points.Sort((a, b) => a.Time != b.Time ? a.Time.CompareTo(b.Time) : a.Value.CompareTo(b.Value));
        return _points;
    }

    private void ReadAll(List<TextBlock> blocks, DateOrder order)
    {
        _times.Reset(order);
        _points.Clear();
        _bad.Clear();
        _badCount = 0;
        blocks.ForEach(ReadRows);
    }

    private void ReadRows(TextBlock block)
    {
        ReadOnlySpan<byte> text = block.Text;
        for (int at = 0, next; at < text.Length; at = next)
        {
            next = _cells.Split(text, at, layout.Separator);
            if (text[at] == '#' || _cells.AreEmpty(text))
                continue;
            if (ReadRow(text) is { } cause && !layout.IsHeader(_cells.ToStrings(text))
                && ++_badCount <= ReadContext.ReportedSkips)
                _bad.Add((block.Place(at), cause));
            if (_times.Ambiguous is not null)
                _ambiguousPlace ??= block.Place(at);
        }
    }

    private string? ReadRow(ReadOnlySpan<byte> text)
    {
        if (_cells.Count < layout.Needed || !_cells.AreEmpty(text, layout.Width))
            return $"the table has {layout.Width} columns, but the row {_cells.Count}";
        ReadOnlySpan<byte> when = layout.TimeOf(_cells, text), number = _cells.Read(text, layout.Value);
        if (!_times.TryParse(when, Unit.Plain, out long time))
            return $"{Names.Quote(when)} is not a time that FlowGuard can read";
        if (!Numbers.TryParse(number, _decimalComma, out decimal value))
            return Names.IsPlaceholder(number) ? null : $"{Names.Quote(number)} is not a number";
        _points.Add(new SeriesPoint(time, (double)value));
        return null;
    }
}
