using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;

namespace FlowGuard.Report.Sections;

/// <summary>The part of an incident's card in which it is decided: its verdict, and the rule that silences it.</summary>
internal static class DecisionSection
{
    public static void WritePills(Html html, IncidentStanding? standing)
    {
        if (standing?.Verdict is { } verdict)
            html.Add($"""<span class="pill verdict {verdict.Kind}">{verdict.Name}</span>""");
        if (standing?.SilencedBy is not null)
            html.Add($"""<span class="pill silenced">silenced</span>""");
    }

    /// <summary>The verdict and the buttons that give one. The page's script posts it.</summary>
    public static void WriteVerdict(Html html, IncidentEvent incident, IncidentStanding standing)
    {
        AnalystVerdict? verdict = standing.Verdict;
        html.Add($"""
            <div id="decide-{incident.IncidentId}" class="full decide" data-incident="{incident.IncidentId}"><h3>Verdict</h3>
            <p class="choices"><input name="note" value="{verdict?.Note}" maxlength="{AnalystVerdict.LongestNote}"
            placeholder="A note, if you like" aria-label="A note for the verdict" autocomplete="off">
            """);
        foreach (VerdictKind kind in (VerdictKind[])[VerdictKind.Seen, VerdictKind.Confirmed, VerdictKind.Harmless])
        {
            string isPressed = kind == verdict?.Kind ? "true" : "false";
            html.Add($"""<button value="{kind.ToString().ToLowerInvariant()}" aria-pressed="{isPressed}">{kind}</button>""");
        }

        html.Add($"""
            <button value="none" aria-disabled="{(verdict is null ? "true" : "false")}">Undo</button></p>
            <p class="refusal" role="alert"></p>
            <p class="standing" role="status">{new StringBuilder(Describe(standing))}</p></div>
            """);
    }

    public static void WriteRule(Html html, IncidentEvent incident, IncidentStanding? standing)
    {
        if ((standing?.Verdict?.Rules ?? incident.Annotations.Suppress) is not { } rules)
            return;
        string title = standing?.Verdict?.Rules is not null ? "The rule that the verdict put into effect"
            : standing is null ? "If it is harmless" : "The rule that Harmless puts into effect";
        var file = new StringBuilder($$"""{ "{{SettingSources.Root}}": { "Detection": { "Suppress": [ {{rules}} ] } } }""");
        html.Add($"""
            <div class="full"><h3>{title}</h3>
            <p class="filter rule"><span>Settings</span><code>{file}</code>
            <button aria-label="Copy the settings with the rule">Copy</button></p>
            <small>A whole file for --config. To a file that you have, add only what is in the square brackets.</small></div>
            """);
    }

    private static string Describe(IncidentStanding standing)
    {
        string silenced = standing.SilencedBy is { } rule ? $" Silenced by the rule: {rule}." : "";
        if (standing.Verdict is not { } verdict)
            return $"None yet. Confirmed keeps this out of the baseline; harmless silences it from now on.{silenced}";
        string effect = verdict.Kind switch
        {
            VerdictKind.Confirmed => " It is kept out of the baseline.",
            VerdictKind.Harmless when standing.SilencedBy is null =>
                " Its rule does not cover all that it has done; choose Harmless again to widen the rule.",
            _ => "",
        };
        string note = verdict.Note == "" ? "." : $": “{verdict.Note}”.";
        return $"Marked {verdict.Name} on {Figures.Moment(verdict.Time)}{note}{effect}{silenced}";
    }
}
