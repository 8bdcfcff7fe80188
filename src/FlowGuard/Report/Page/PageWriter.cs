using System.Security.Cryptography;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Sections;

namespace FlowGuard.Report.Page;

/// <summary>Writes a page as one self-contained file of HTML.</summary>
internal static class PageWriter
{
    private static readonly string Style = Asset("page.css"), SavedScript = Asset("page.js");
    private static readonly string LiveScript = SavedScript + Asset("live.js");

    /// <summary>The Content-Security-Policy: the page's own style and script, and nothing else.</summary>
    public static string Policy(this ReportPage page) =>
        $"default-src 'none'; style-src '{Digest(Style)}'; script-src '{Digest(Script(page))}'; img-src data:; "
        + $"base-uri 'none'; form-action {(page.IsLive ? "'self'; connect-src 'self'" : "'none'")}";

    public static byte[] Render(this ReportPage page)
    {
        var html = new Html();
        var axis = new TimeAxis(page.Snapshot.Columns, page.Snapshot.StepLength);
        WriteHead(html, page);
        WriteHeader(html, page);
        html.Add($"<main>");
        VerdictSection.Write(html, page, axis);
        if (page.Lookup is not null)
            HostSection.WriteLookup(html, page.Lookup);
        IncidentSection.Write(html, page);
        HostSection.Write(html, page.Views);
        LeadSection.Write(html, page);
        ChartSections.Write(html, page.Snapshot, axis);
        BaselineSections.Write(html, page.Snapshot.Baseline);
        QualitySection.Write(html, page);
        page.WriteMore?.Invoke(html);
        html.Add($"</main><footer>{Alert.Product} {Alert.Version}. All times are UTC.</footer>");
        html.AddMarkup($"<script>{Script(page)}</script></body></html>\n");
        return Encoding.UTF8.GetBytes(html.ToString());
    }

    private static string Script(ReportPage page) => page.IsLive ? LiveScript : SavedScript;

    private static string Asset(string name)
    {
        using var reader = new StreamReader(typeof(PageWriter).Assembly.GetManifestResourceStream(name)!);

        // A browser hashes the text after doing the same.
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    private static string Digest(string text) =>
        $"sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}";

    private static void WriteHead(Html html, ReportPage page)
    {
        html.Add($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="{page.Policy()}">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{VerdictSection.Headline(page)} · {page.Source} · {Alert.Product}</title>
            <link rel="icon" href="data:,">
            """);
        html.AddMarkup($"<style>{Style}</style></head>");
    }

    private static void WriteHeader(Html html, ReportPage page)
    {
        string kind = page.IsLive ? "live" : "saved";
        html.Add($"""
            <body class="{kind}"><header><span class="brand"><svg viewBox="0 0 24 24" aria-hidden="true">
            <rect width="24" height="24" rx="6"/><path d="M4 15h4l3-9 3 12 2-5h4"/></svg>{Alert.Product}</span>
            <nav aria-label="Sections"><a href="#incidents">Incidents</a><a href="#hosts">Hosts</a>
            <a href="#leads">Leads</a><a href="#traffic">Traffic</a><a href="#detectors">Detectors</a>
            <a href="#baseline">Baseline</a><a href="#quality">Data</a></nav>
            """);
        if (page.IsLive)
            WriteLookupForm(html, page);
        html.Add($"</header>");
        if (page.IsLive)
            WriteStatus(html, page);
    }

    // It stays in view however far the page is scrolled.
    private static void WriteStatus(Html html, ReportPage page)
    {
        html.Add($"""<div id="status" role="status"><p id="stale" hidden>The service does not answer; this page is stale.</p>""");
        if (page.Alarm is { } alarm)
            html.Add($"""<p class="alarm">{alarm} <a href="#verdict">Details</a></p></div>""");
        else if (page.IsStandingBy)
            html.Add($"""<p class="waiting">This worker is standing by</p></div>""");
        else
            html.Add($"""<p class="quiet">The service is ready</p></div>""");
    }

    // Without a fragment of its own, the form would keep that of the last link.
    private static void WriteLookupForm(Html html, ReportPage page)
    {
        html.Add($"""
            <form role="search" action="#lookup"><input name="host" value="{page.Lookup?.Asked}" placeholder="Address or name"
            aria-label="A host's address or name" spellcheck="false" required>
            """);
        if (page.Partition is { } partition)
            html.Add($"""<input type="hidden" name="partition" value="{partition}">""");
        html.Add($"<button>Look up</button></form>");
    }
}
