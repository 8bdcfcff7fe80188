using System.Text;
using FlowGuard.Detection;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Charts;

/// <summary>
/// Draws charts on one time axis. Text is placed by percentages and only the curves are stretched, so that a chart fills
/// any width with labels of one size.
/// </summary>
internal sealed class Plot(Html html, TimeAxis axis, IReadOnlyList<IncidentEvent> incidents)
{
    private const int WideTicks = 10, NarrowTicks = 5;

    // An incident of a few seconds must still show in a month.
    private const double LeastWidth = 0.35;

    private readonly List<Tick> _wide = axis.Ticks(WideTicks), _narrow = axis.Ticks(NarrowTicks);
    private readonly (double From, double To)[] _spans = [.. incidents.Select(incident => Span(axis, incident))];

    /// <summary>Defines the shading that all charts share.</summary>
    public void Define()
    {
        html.Add($"""<svg class="definitions" aria-hidden="true"><defs><g id="shading">""");
        html.Add($"""<rect class="learning" width="{axis.LearningEnds:0.##}%" height="100%"/><g class="alarmed">""");
        foreach ((double from, double to) in _spans.Where(span => span.To > 0))
            html.Add($"""<rect x="{from:0.##}%" width="{to - from:0.##}%" height="100%"/>""");
        html.Add($"</g>");
        foreach (double place in axis.Breaks)
            html.Add($"""<line class="break" x1="{place:0.##}%" x2="{place:0.##}%" y2="100%"/>""");
        html.Add($"</g></defs></svg>");
    }

    /// <summary>Numbered links to the incidents, above their onsets. The worst are placed first, while there is room.</summary>
    public void Markers()
    {
        const int Lanes = 4, LaneHeight = 24;
        List<(int Index, int Lane)> placed = [];
        for (int i = 0; i < _spans.Length; i++)
        {
            int lane = _spans[i].To > 0 ? 0 : Lanes;
            while (lane < Lanes && placed.Exists(other => other.Lane == lane && Collide(_spans[other.Index], _spans[i])))
                lane++;
            if (lane < Lanes)
                placed.Add((i, lane));
        }

        if (placed.Count == 0)
            return;
        int height = LaneHeight * (placed.Max(marker => marker.Lane) + 1);
        html.Add($"""<svg class="markers" height="{height}" role="group" aria-label="Incidents in time">""");
        foreach ((int index, int lane) in placed)
        {
            (IncidentEvent incident, (double from, double to)) = (incidents[index], _spans[index]);
            int y = height - (lane * LaneHeight) - (LaneHeight / 2);
            html.Add($"""
                <a href="#{Html.Anchor(incident)}" class="{incident.Severity}">
                <title>{incident.Cause}</title>
                <line x1="{from:0.##}%" x2="{to:0.##}%" y1="{y}" y2="{y}"/><circle cx="{from:0.##}%" cy="{y}" r="10"/>
                <text x="{from:0.##}%" y="{y}">{index + 1}</text></a>
                """);
        }

        html.Add($"</svg>");

        static bool Collide((double From, double To) a, (double From, double To) b) => a.From < Reach(b) && b.From < Reach(a);

        // On a phone a marker is about 7% of the chart wide.
        static double Reach((double From, double To) span) => Math.Max(span.From + 7, span.To + 4);
    }

    /// <summary>Begins a chart. The readout is what the page shows for the column under the pointer.</summary>
    public void Begin(string label, Series series, Func<Extremes, string> readout, IEnumerable<Tick> marks)
    {
        StringBuilder readouts = new StringBuilder()
            .AppendJoin('|', series.Points.Select(point => point is { } known ? readout(known) : ""));
        html.Add($"""
            <svg id="{series.Kind}-{series.Name}" class="chart {series.Kind}" role="img" tabindex="0" aria-label="{label}"
            data-readouts="{readouts}"><use href="#shading"/>
            """);
        foreach (Tick mark in marks)
        {
            html.Add($"""
                <line class="grid {mark.Detail}" x2="100%" y1="{mark.Place:0.#}%" y2="{mark.Place:0.#}%"/>
                <text class="value" x="-8" y="{mark.Place:0.#}%">{mark.Label}</text>
                """);
        }

        html.Add($"""<svg viewBox="0 0 100 100" preserveAspectRatio="none">""");
    }

    /// <summary>Fills the area between two curves, which is a line where they agree. Columns without a point break it.</summary>
    public void Area(string style, Series series, Func<Extremes, double> upper, Func<Extremes, double> lower)
    {
        var path = new StringBuilder();
        List<Extremes?> points = series.Points;
        for (int first = 0, end; first < points.Count; first = end + 1)
        {
            for (end = first; end < points.Count && points[end] is { } point; end++)
                path.Append($"{(end == first ? 'M' : ' ')}{axis.Middle(end):0.##},{upper(point):0.#}");
            for (int i = end - 1; i >= first; i--)
                path.Append($" {axis.Middle(i):0.##},{lower(points[i]!.Value):0.#}{(i == first ? "Z" : "")}");
        }

        html.Add($"""<path class="{style}" d="{path}"/>""");
    }

    public void End()
    {
        html.Add($"""</svg><line class="cursor" y2="100%"/>""");
        Ticks("wide", _wide);
        Ticks("narrow", _narrow);
        html.Add($"</svg>");
    }

    // Empty for an incident that had ended before the charts begin, as after a restart.
    private static (double, double) Span(TimeAxis axis, IncidentEvent incident)
    {
        if (!axis.Reaches(incident.Phase == IncidentPhase.Close ? incident.LastSeen : long.MaxValue))
            return default;
        double from = Math.Min(axis.Place(incident.Onset), 100 - LeastWidth);
        return (from, incident.Phase == IncidentPhase.Close ? Math.Max(axis.Place(incident.LastSeen), from + LeastWidth) : 100);
    }

    private void Ticks(string style, List<Tick> ticks)
    {
        html.Add($"""<g class="time {style}">""");
        foreach ((double place, string label, string date) in ticks)
        {
            html.Add($"""<rect x="{place:0.##}%" y="100%" width="1" height="4"/>""");
            html.Add($"""<text x="{place:0.##}%" y="100%" dy="17">{label}</text>""");
            if (date.Length > 0)
                html.Add($"""<text x="{place:0.##}%" y="100%" dy="31">{date}</text>""");
        }

        html.Add($"</g>");
    }
}
