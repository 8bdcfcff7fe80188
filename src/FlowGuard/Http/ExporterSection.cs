using FlowGuard.Detection.Findings;
using FlowGuard.Report;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Http;

/// <summary>The live page's table of exporters, those with a problem first.</summary>
internal static class ExporterSection
{
    private const int MostRows = 200, MostCaveats = 3;

    public static IEnumerable<string> Caveats(ExporterStatus[] exporters) => Ordered(exporters)
        .Where(exporter => exporter.IsSilent || exporter.Skew != 0).Take(MostCaveats)
        .Select(exporter => exporter.IsSilent
            ? $"No flows have arrived from {exporter.Name} for {Words.Span(exporter.Silence)}."
            : $"The times from {exporter.Name} are {Clock(exporter)}.");

    public static void Write(Html html, ExporterStatus[] exporters)
    {
        if (exporters.Length == 0)
            return;
        html.Add($"""
            <section id="exporters"><h2>Exporters</h2><div class="panel columns"><div class="scroll"><table class="flows">
            <tr><th>Exporter<th>Flows<th>Last flow<th>Times
            """);
        foreach (ExporterStatus exporter in Ordered(exporters).Take(MostRows))
        {
            html.Add($"<tr><td>{exporter.Name}<td>{exporter.Flows:N0}");
            html.Add($"<td>{Words.Span(exporter.Silence)} ago{(exporter.IsSilent ? ", silent" : "")}<td>{Clock(exporter)}");
        }

        html.Add($"</table></div></div>");
        if (exporters.Length > MostRows)
            html.Add($"""<p class="note">These are {MostRows} of {exporters.Length:N0}. The metrics have them all.</p>""");
        html.Add($"</section>");
    }

    private static IEnumerable<ExporterStatus> Ordered(ExporterStatus[] exporters) => exporters
        .OrderByDescending(exporter => exporter.IsSilent).ThenByDescending(exporter => exporter.Skew != 0)
        .ThenBy(exporter => exporter.Name, StringComparer.Ordinal);

    private static string Clock(ExporterStatus exporter) => exporter.Skew == 0
        ? "no skew seen"
        : $"{Words.Span(Math.Abs(exporter.Skew))} {(exporter.Skew > 0 ? "ahead" : "behind")}";
}
