using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Explanations;

/// <summary>A connection's symbol at its time.</summary>
internal readonly record struct Mark(long Time, Symbol Symbol);

/// <summary>A conversation's symbols over time. When there are too many, one stands for all those in a span.</summary>
internal sealed class SymbolStrip
{
    public const int Limit = 192;

    private readonly List<Mark> _marks = [];

    public IReadOnlyList<Mark> Marks => _marks;

    /// <summary>The span that one mark stands for.</summary>
    public long Resolution { get; private set; } = 1;

    public static SymbolStrip Merge(params IReadOnlyList<SymbolStrip> strips)
    {
        var merged = new SymbolStrip { Resolution = strips.Max(strip => strip.Resolution) };
        foreach (Mark mark in strips.SelectMany(strip => strip._marks).OrderBy(mark => mark.Time))
            merged.Add(mark);
        return merged;
    }

    public void Add(Mark mark)
    {
        if (_marks is [.., var last] && mark.Time / Resolution <= last.Time / Resolution)
            return;
        _marks.Add(mark);
        while (_marks.Count > Limit)
        {
            Resolution *= 2;
            long previous = long.MinValue;
            _marks.RemoveAll(each => previous == (previous = each.Time / Resolution));
        }
    }
}
