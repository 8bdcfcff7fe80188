using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Report;

namespace FlowGuard.Terminal;

/// <summary>A host's report as explain prints it: what it did comes first, since that is what was asked.</summary>
internal static class HostText
{
    private const int LabelWidth = 14, NarrowestText = 20;

    public static void Write(HostReport report, TextWriter output, int width)
    {
        HostExplanation host = report.Explanation;
        output.WriteLine(report.Names.Label(host.Host));
        if (host.Activities.Count > 0)
        {
            output.WriteLine(report.HasTraffic
                ? $"\nWhat it did, the least usual first{(host.End > 0 ? $" ({Figures.Period(host.Start, host.End)} UTC)" : "")}"
                : "\nWhat was unusual lately, the least usual first");
        }
        else if (report.HasTraffic && report.Hidden == 0)
        {
            output.WriteLine("\nThe traffic has no connection of this host.");
        }

        foreach (Activity activity in host.Activities)
        {
            Row(HostReport.Outcome(activity), activity.Message);
            if (activity.Anomaly is not null)
                Row("", $"From {Figures.Moment(activity.Start)}. {HostReport.Evidence(activity)}");
        }

        if (host.Omitted > 0)
            Row("", $"and {host.Omitted:N0} more; --top N lists more");
        if (report.Hidden > 0)
            output.WriteLine($"\nRules or maintenance kept {Words.Count(report.Hidden, "flow")} of it from being judged.");
        if (report.Incidents.Count > 0)
            output.WriteLine($"\n{(report.HasTraffic ? "Incidents" : "Open incidents")} that name it");
        foreach (IncidentEvent incident in report.Incidents.OrderBy(incident => incident.Onset))
            Row(incident.IncidentId[..8], incident.Cause);
        string learning = report.IsLearning ? " (still learning)" : "";
        output.WriteLine($"\nWhat is usual, from {Words.Span(host.Usual.Observed)} of traffic{learning}");
        foreach ((string title, string text) in UsualWording.Lines(host.Usual, report.Names))
            Row(title, text);

        void Row(string label, string text)
        {
            foreach ((int line, string part) in IncidentTable.Wrap(text, Math.Max(NarrowestText, width - LabelWidth - 2)).Index())
                output.WriteLine($"  {(line == 0 ? label : ""),-LabelWidth}{part}");
        }
    }
}
