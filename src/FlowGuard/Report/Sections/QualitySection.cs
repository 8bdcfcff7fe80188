using FlowGuard.Detection.Findings;

namespace FlowGuard.Report.Sections;

/// <summary>What the records lacked, what was left out, and how full the tables are.</summary>
internal static class QualitySection
{
    private const int MostRules = 100;

    // These are shown even at zero, and as a share of the flows. Any other count is shown once it is above zero.
    private static readonly (string Name, string Label)[] Shares =
    [
        ("flows_late", "Late"),
        ("flows_sampled", "Sampled"),
        ("flows_without_bytes", "Without byte counts"),
        ("flows_without_ports", "Without ports"),
        ("flows_without_outcome", "Not known to be answered or not"),
    ];

    public static void Write(Html html, ReportPage page)
    {
        long flows = page.Count("flows");
        html.Add($"""
            <section id="quality"><h2>Data quality</h2><div class="panel columns"><div><h3>Records</h3><table class="counts">
            <tr><th>Flows<td>{flows:N0}
            """);
        if (page.Count("records") - flows is > 0 and var replies)
            html.Add($"<tr><th>Records merged into their flow<td>{replies:N0}");
        html.Add($"<tr><th>Bad records skipped<td>{page.Count("records_skipped") + page.Count("messages_unreadable"):N0}");
        foreach ((string name, string label) in Shares)
        {
            long count = page.Count(name);
            html.Add($"<tr><th>{label}<td>{count:N0}{(count > 0 && flows > 0 ? $" ({100.0 * count / flows:0.#}%)" : "")}");
        }

        foreach (Reading reading in page.Readings.Where(IsOtherCount))
            html.Add($"<tr><th>{Figures.Label(reading.Name)}<td>{reading.Value:N0}");
        html.Add($"""</table></div><div><h3>Tables and their limits</h3><table class="counts">""");
        foreach (Reading reading in page.Readings.Where(reading => reading is { Kind: ReadingKind.Table, Value: > 0, High: > 0 }))
            html.Add($"<tr><th>{Figures.Label(reading.Name)}<td>{reading.Value:N0} of {reading.High:N0}");
        html.Add($"</table></div>");
        WriteRules(html, page.Readings);
        if (page.Snapshot.Notices.Length > 0)
        {
            html.Add($"<div><h3>Notices</h3><ul>");
            foreach (string notice in page.Snapshot.Notices)
                html.Add($"<li>{notice}");
            html.Add($"</ul></div>");
        }

        html.Add($"</div></section>");
    }

    private static void WriteRules(Html html, IReadOnlyList<Reading> readings)
    {
        ILookup<RuleLabel, Reading> rules = readings.Where(count => count.Rule is not null).ToLookup(count => count.Rule!);
        if (rules.Count == 0)
            return;
        html.Add($"""<div><h3>Silenced by each rule</h3><table class="counts">""");
        foreach (IGrouping<RuleLabel, Reading> counts in rules.Take(MostRules))
        {
            html.Add($"<tr><th>Rule {counts.Key.Position}{(counts.Key.Reason == "" ? "" : ": ")}{counts.Key.Reason}");
            html.Add($"<td>{Words.Count(counts.First().Value, "finding")}, {Words.Count(counts.Last().Value, "flow")}");
        }

        if (rules.Count > MostRules)
            html.Add($"<tr><th>and {rules.Count - MostRules:N0} more<td>");
        html.Add($"</table></div>");
    }

    private static bool IsOtherCount(Reading reading) =>
        reading is { Kind: ReadingKind.Count, Value: > 0, Rule: null }
            && reading.Name is not ("flows" or "records" or "records_skipped" or "messages_unreadable")
        && !Array.Exists(Shares, share => share.Name == reading.Name);
}
