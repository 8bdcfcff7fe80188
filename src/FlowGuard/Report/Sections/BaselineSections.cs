using FlowGuard.Detection.Findings;

namespace FlowGuard.Report.Sections;

/// <summary>What the detectors have learned, in their own words.</summary>
internal static class BaselineSections
{
    private const int MostLines = 100;

    public static void Write(Html html, IReadOnlyList<BaselineSection> sections)
    {
        html.Add($"""<section id="baseline"><h2>What was learned</h2><div class="panel columns">""");
        if (sections.Count == 0)
            html.Add($"<div>Nothing yet.</div>");
        foreach (BaselineSection section in sections.Where(section => section.Lines.Count > 0))
        {
            html.Add($"<div><h3>{section.Title}</h3><ul>");
            foreach (string line in section.Lines.Take(MostLines))
                html.Add($"<li>{line}");
            if (section.Lines.Count > MostLines)
                html.Add($"<li>and {section.Lines.Count - MostLines:N0} more");
            html.Add($"</ul></div>");
        }

        html.Add($"</div></section>");
    }
}
