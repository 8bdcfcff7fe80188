using System.Security.Cryptography;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Detection.Findings;
using FlowGuard.Report.Charts;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;

namespace FlowGuard.Report;

/// <summary>One self-contained page: a replay's report, or the service's live view.</summary>
internal sealed record ReportPage
{
    private static readonly string Style = Asset("page.css"), Script = Asset("page.js");

    public required Snapshot Snapshot { get; init; }

    /// <summary>What was watched, such as the names of the inputs.</summary>
    public required string Source { get; init; }

    /// <summary>The counts of records, and the sizes of tables.</summary>
    public required IReadOnlyList<Reading> Readings { get; init; }

    public HostViews Views { get; init; } = HostViews.None;

    /// <summary>The host that the live page was asked for.</summary>
    public HostReport? LookedUp { get; init; }

    /// <summary>The partition that the live page shows, where each is a network of its own.</summary>
    public int? Partition { get; init; }

    /// <summary>What limits the verdict, shown beside it.</summary>
    public IReadOnlyList<string> Caveats { get; init; } = [];

    /// <summary>Whether the page keeps itself up to date from its own address.</summary>
    public bool IsLive { get; init; }

    /// <summary>The partitions that have pages like this one, where each is a stream.</summary>
    public IReadOnlyList<int> Partitions { get; init; } = [];

    /// <summary>Writes sections that only the service has, after the others.</summary>
    public Action<Html>? WriteMore { get; init; }

    /// <summary>The Content-Security-Policy: the page's own style and script, and nothing else.</summary>
    public string Policy => $"default-src 'none'; style-src '{Digest(Style)}'; script-src '{Digest(Script)}'; img-src data:; "
        + $"base-uri 'none'; form-action {(IsLive ? "'self'; connect-src 'self'" : "'none'")}";

    public long Count(string name) =>
        (long)Readings.LastOrDefault(reading => reading.Kind == ReadingKind.Count && reading.Name == name).Value;

    public byte[] Render()
    {
        var html = new Html();
        var axis = new TimeAxis(Snapshot.Columns, Snapshot.StepLength);
        WriteHead(html);
        WriteHeader(html);
        html.Add($"<main>");
        VerdictSection.Write(html, this, axis);
        if (LookedUp is not null)
            HostSection.WriteLookup(html, LookedUp);
        IncidentSection.Write(html, this);
        HostSection.Write(html, Views);
        LeadSection.Write(html, this);
        ChartSections.Write(html, Snapshot, axis);
        BaselineSections.Write(html, Snapshot.Baseline);
        QualitySection.Write(html, this);
        WriteMore?.Invoke(html);
        html.Add($"</main><footer>{Alert.Product} {Alert.Version}. All times are UTC.</footer>");
        html.AddMarkup($"<script>{Script}</script></body></html>\n");
        return Encoding.UTF8.GetBytes(html.ToString());
    }

    private static string Asset(string name)
    {
        using var reader = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream(name)!);

        // A browser hashes the text after doing the same.
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    private static string Digest(string text) =>
        $"sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}";

    private void WriteHead(Html html)
    {
        html.Add($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="{Policy}">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{VerdictSection.Headline(Snapshot)} · {Source} · {Alert.Product}</title>
            <link rel="icon" href="data:,">
            """);
        html.AddMarkup($"<style>{Style}</style></head>");
    }

    private void WriteHeader(Html html)
    {
        html.Add($"""
            <body class="{(IsLive ? "live" : "saved")}"><header><span class="brand"><svg viewBox="0 0 24 24" aria-hidden="true">
            <rect width="24" height="24" rx="6"/><path d="M4 15h4l3-9 3 12 2-5h4"/></svg>{Alert.Product}</span>
            <nav aria-label="Sections"><a href="#incidents">Incidents</a><a href="#hosts">Hosts</a>
            <a href="#leads">Leads</a><a href="#traffic">Traffic</a><a href="#detectors">Detectors</a>
            <a href="#baseline">Baseline</a><a href="#quality">Data</a></nav>
            """);
        if (IsLive)
            WriteLookupForm(html);
        html.Add($"</header>");
        if (IsLive)
            html.Add(
                $"""<p id="stale" class="caveat" role="alert" hidden>The service does not answer; this page is stale.</p>""");
    }

    private void WriteLookupForm(Html html)
    {
        html.Add($"""
            <form role="search"><input name="host" value="{LookedUp?.Explanation.Host}" placeholder="Any host's address"
            aria-label="A host's address" spellcheck="false" required>
            """);
        if (Partition is { } partition)
            html.Add($"""<input type="hidden" name="partition" value="{partition}">""");
        html.Add($"<button>Look up</button></form>");
    }
}
