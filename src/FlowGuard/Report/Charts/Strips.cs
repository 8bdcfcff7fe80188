using System.Text;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Report.Charts;

/// <summary>Draws symbols as bars: the colour is a connection's rhythm or outcome, and the height its size.</summary>
internal static class Strips
{
    private const double Width = 1000, ThinnestMark = 2.4, CellWidth = 6;
    private const int Height = 20, LowestMark = 7;

    private static readonly (string Style, string Meaning)[] Legend =
    [
        ("steady", "After the same pause as before"), ("irregular", "At an irregular time"), ("burst", "Right after another"),
        ("held", "Still open"), ("unanswered", "Unanswered"), ("learning", "Learning"),
    ];

    public static void WriteLegend(Html html)
    {
        html.Add($"""<ul class="legend symbols">""");
        foreach ((string style, string meaning) in Legend)
            html.Add($"""<li class="{style}">{meaning}""");
        html.Add($"</ul>");
    }

    /// <summary>A conversation's symbols at their times, from a start to an end.</summary>
    public static void WriteTimeline(Html html, Activity activity, long start, long end, long learnedUntil)
    {
        if (activity.Traffic is not { Strip: var strip })
            return;
        double scale = (Width - ThinnestMark) / Math.Max(1, end - start);
        List<Mark> marks = [.. strip.Marks.Where(mark => mark.Time + strip.Resolution > start && mark.Time <= end)];
        html.Add($"""
            <svg class="timeline" viewBox="0 0 {Width} {Height}" preserveAspectRatio="none" role="img"
            aria-label="Its connections over time: {Summary(marks.Select(mark => mark.Symbol))}">
            """);
        if (learnedUntil > start)
            html.Add($"""<rect class="learning" width="{Math.Min(Width, Place(learnedUntil)):0.#}" height="{Height}"/>""");

        // A mark is as wide as the span that it stands for, or a busy conversation would look like a beat.
        WriteBars(html, marks.Select(mark => (
            mark.Symbol,
            Place(mark.Time - (mark.Time % strip.Resolution)),
            Math.Max(ThinnestMark, scale * Math.Max(strip.Resolution, Length(mark.Symbol))))));
        html.Add($"</svg>");

        double Place(long time) => Math.Max(0, (time - start) * scale);

        static long Length(Symbol symbol) => symbol.Rhythm == Rhythm.StillOpen ? EventTime.Minute : 0;
    }

    /// <summary>The latest symbols one after another, beside the usual ones.</summary>
    public static void WriteComparison(Html html, Activity activity)
    {
        if (activity.Traffic is not { } traffic)
            return;
        WriteSequence(html, "Now", activity.Now);
        string service = traffic.Class.IsRarePorts ? $"rare {traffic.Class} ports" : traffic.Class.ToString();
        WriteSequence(html, activity.IsUsualItsOwn ? "Usual for these two" : $"Usual on {service}", activity.Usual);
    }

    private static void WriteSequence(Html html, string title, IReadOnlyList<Symbol> symbols)
    {
        html.Add($"""<span class="sequence">""");
        if (symbols.Count == 0)
        {
            html.Add($"""<span class="none">none learned</span>""");
        }
        else
        {
            html.Add($"""
                <svg viewBox="0 0 {SymbolWindow.Capacity * CellWidth} {Height}" preserveAspectRatio="none" role="img"
                aria-label="{title}: {Summary(symbols)}"><title>{Summary(symbols)}. The last: {symbols[^1].Shape}</title>
                """);
            WriteBars(html, symbols.Select((symbol, place) => (symbol, place * CellWidth, CellWidth - 1.2)));
            html.Add($"</svg>");
        }

        html.Add($"<small>{title}</small></span>");
    }

    private static void WriteBars(Html html, IEnumerable<(Symbol Symbol, double Left, double Width)> bars)
    {
        foreach (var alike in bars.GroupBy(bar => StyleOf(bar.Symbol)))
        {
            var path = new StringBuilder();
            foreach ((Symbol symbol, double left, double width) in alike)
            {
                int size = Math.Min(Height, LowestMark + Math.Max(symbol.Shape.Sent, symbol.Shape.Received));
                path.Append($"M{left:0.#} {Height}v-{size}h{width:0.#}v{size}z");
            }

            html.Add($"""<path class="{alike.Key}" d="{path}"/>""");
        }
    }

    private static string Summary(IEnumerable<Symbol> symbols) => string.Join(
        ", ", symbols.CountBy(StyleOf).OrderByDescending(count => count.Value).Select(count => $"{count.Value} {count.Key}"));

    // A beat shows as one even where nobody answers.
    private static string StyleOf(Symbol symbol) => symbol switch
    {
        { Rhythm: Rhythm.Steady } => "steady",
        { Shape.IsUnanswered: true } => "unanswered",
        { Rhythm: Rhythm.Irregular } => "irregular",
        { Rhythm: Rhythm.Burst } => "burst",
        _ => "held",
    };
}
