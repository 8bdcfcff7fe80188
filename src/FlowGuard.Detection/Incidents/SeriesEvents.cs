using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using FlowGuard.Statistics.Seasonal;

namespace FlowGuard.Detection.Incidents;

/// <summary>Gives an incident in a plain series the form of one in traffic, so that the same outputs can take it.</summary>
internal static class SeriesEvents
{
    /// <summary>The opening, which tells what was known then, and the close, which tells the peak.</summary>
    public static IncidentEvent[] Of(SeriesIncident found, string name, TimeSpan step)
    {
        Episode first = found.First;
        long decided = EventTime.From(first.Decided), end = EventTime.From(found.End);
        long lasted = end + EventTime.From(step) - EventTime.From(first.Onset);
        var assets = new AssetValues([]);
        var incident = new Incident();
        incident.Add(Describe(found.Opening, ""), decided, assets);
        IncidentEvent opening = incident.Announce(IncidentPhase.Open, decided);
        Finding peak =
            Describe(found.Peak, $" at its {(first.Surge ? "highest" : "lowest")}, in a change of {Words.Span(lasted)}");
        incident.Add(peak, end, assets);
        IncidentEvent close = incident.Announce(IncidentPhase.Close, end);
        return [opening, close with { Message = $"Ended: {peak.Message}", Findings = [peak] }];

        Finding Describe(Departure departure, string extent) => new()
        {
            Detector = DetectorNames.Volume,
            Kind = first.Surge ? AnomalyKind.Surge : AnomalyKind.Drop,
            Onset = EventTime.From(first.Onset),
            Message = $"{name} {(first.Surge ? "rose" : "fell")}{(first.Gradual ? " slowly" : "")} "
                + $"to {Number(departure.Observed)}{extent}; usually about {Number(departure.Expected)}{When(found.Cycle)}",
            Statistic = first.Statistic,
            Threshold = first.Threshold,
            Observed = departure.Observed,
            Usual = departure.Expected,
            Unit = "value",
        };
    }

    private static string Number(double value) => value.ToString(Math.Abs(value) is >= 100 and < 1e15 ? "#,0" : "G3");

    private static string When(Cycle cycle) => cycle switch
    {
        Cycle.Weekly => " at this time of the week",
        Cycle.Daily => " at this time of day",
        _ => "",
    };
}
