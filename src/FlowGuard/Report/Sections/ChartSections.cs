using System.Text;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>The traffic against its expected band, and each statistic against its threshold.</summary>
internal static class ChartSections
{
    public static void Write(Html html, Snapshot snapshot, TimeAxis axis)
    {
        var plot = new Plot(html, axis, snapshot.Incidents.Worst);
        plot.Define();
        StringBuilder columns = new StringBuilder()
            .AppendJoin(' ', snapshot.Columns.Select((column, i) => $"{axis.Middle(i):0.##},{column.Start / EventTime.Second}"));
        html.Add($"""<section id="traffic" data-columns="{columns}"><h2>Traffic</h2>""");
        WriteCharts(ReadingKind.Traffic, "Observed", ("band", "Expected"), WriteTraffic);
        html.Add($"""
            <p class="note">The expected band makes room for the largest single transfers, which are judged host by host.</p>
            </section><section id="detectors"><h2>Detectors</h2>
            <p class="note">Each statistic as a multiple of its threshold, on a scale that is logarithmic above it.
            Not every crossing is an incident.</p>
            """);
        WriteCharts(ReadingKind.Statistic, "Statistic", ("threshold", "Threshold"), WriteStatistic);
        html.Add($"</section>");

        void WriteCharts(
            ReadingKind kind, string curve, (string Style, string Name) limit, Action<Html, Plot, Series, bool> write)
        {
            Series[] all =
                Array.FindAll(snapshot.Series, series => series.Kind == kind && series.Points.Exists(point => point is not null));
            if (all.Length == 0)
            {
                html.Add($"""<p class="note">Too little traffic has been seen to draw.</p>""");
                return;
            }

            html.Add($"""<div class="panel"><ul class="legend"><li class="curve">{curve}""");
            html.Add($"""<li class="{limit.Style}">{limit.Name}""");
            if (axis.LearningEnds > 0)
                html.Add($"""<li class="learning">Learning""");
            if (snapshot.Incidents.Total > 0)
                html.Add($"""<li class="alarmed">Incident""");
            if (axis.Breaks.Length > 0)
                html.Add($"""<li class="break">Silence left out""");
            html.Add($"</ul>");
            foreach (Series series in all)
                write(html, plot, series, series == all[0]);
            html.Add($"</div>");
        }
    }

    private static void WriteTraffic(Html html, Plot plot, Series series, bool marked)
    {
        Extremes[] points = [.. series.Points.OfType<Extremes>()];
        var scale = Scale.ForRates(points.Select(point => point.Peak), points.Select(point => point.High));
        string title = $"{Figures.Label(series.Name)} a second", peak = $"Peak {Figures.Short(points.Max(point => point.Peak))}";
        Caption(html, plot, title, scale.IsLogarithmic ? "logarithmic scale" : "", peak, marked);
        plot.Begin(
            $"{title}. {peak}", series, Readout, scale.Marks.Select(mark => new Tick(scale.Place(mark), Figures.Short(mark))));
        plot.Area("band", series, point => scale.Place(point.High), point => scale.Place(point.Low));
        plot.Area("curve", series, point => scale.Place(point.Peak), point => scale.Place(point.Trough));
        plot.End();
        html.Add($"</figure>");

        static string Readout(Extremes point) =>
            Range(point.Trough, point.Peak) + (point.High > point.Low ? $", expected {Range(point.Low, point.High)}" : "");
        static string Range(double low, double high) =>
            low == high ? Figures.Short(low) : $"{Figures.Short(low)} to {Figures.Short(high)}";
    }

    private static void WriteStatistic(Html html, Plot plot, Series series, bool marked)
    {
        double highest = series.Points.Max(point => point?.Ratio ?? 0);
        var scale = Scale.ForRatios(highest);
        string peak = $"Peak {Figures.Short(highest)}×";
        Caption(html, plot, series.Name, Purpose(series.Name), peak, marked);
        plot.Begin(
            $"The {series.Name} statistic. {peak} its threshold",
            series,
            point => $"{Figures.Short(point.Peak)}, threshold {Figures.Short(point.High)}",
            scale.Marks.Select(mark =>
                new Tick(scale.Place(mark), mark == 0 ? "0" : $"{Figures.Short(mark)}×", mark == 1 ? "threshold" : "")));
        plot.Area("curve", series, point => scale.Place(point.Ratio), _ => 100);
        plot.End();
        html.Add($"</figure>");
    }

    private static void Caption(Html html, Plot plot, string title, string note, string peak, bool marked)
    {
        html.Add($"<figure><figcaption><span><b>{title}</b> {note}</span><output>{peak}</output></figcaption>");
        if (marked)
            plot.Markers();
    }

    private static string Purpose(string detector) => detector switch
    {
        DetectorNames.Markov => "the order of flow types",
        DetectorNames.Histogram => "the mix of flow types",
        DetectorNames.Volume => "surges and drops of all traffic",
        DetectorNames.Host => "the host furthest from its habits",
        DetectorNames.Beacon => "steady calls to a new peer",
        DetectorNames.Hmm => "runs of harmful symbols in a conversation",
        DetectorNames.Hoeffding => "conversations that fit no learned pattern",
        DetectorNames.Moving => "activity that moves between hosts",
        _ => "",
    };
}
