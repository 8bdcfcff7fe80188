using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;

namespace FlowGuard.Report;

/// <summary>All that is told of one host, in the terminal, as JSON or on a page.</summary>
/// <param name="Explanation">What is usual for it, and what it did.</param>
/// <param name="Names">The names of hosts.</param>
/// <param name="Incidents">The incidents that name it.</param>
internal sealed record HostReport(HostExplanation Explanation, AssetNames Names, IReadOnlyList<IncidentEvent> Incidents)
{
    /// <summary>Whether its traffic was recorded, and not only its baseline read.</summary>
    public bool HasTraffic { get; init; }

    public bool IsLearning { get; init; }

    /// <summary>From when on the connections of all hosts are remembered; 0 where none is.</summary>
    public long RecordedSince { get; init; }

    /// <summary>Its flows that rules or maintenance windows kept from the detectors.</summary>
    public long Hidden { get; init; }

    /// <summary>A word or two for what came of an activity, and how near it came to an alert.</summary>
    public static string Outcome(Activity activity) => activity.Verdict switch
    {
        Verdict.Alert => "alert",
        Verdict.Suppressed => "suppressed",
        Verdict.Learned => "learned",
        _ when activity.Anomaly is null || activity.Nearness < 0.01 => "ordinary",
        _ => Nearness(activity.Nearness),
    };

    /// <summary>A statistic's share of the threshold, which may have moved since the statistic stayed under it.</summary>
    public static string Nearness(double share) => $"{Math.Clamp(Math.Floor(100 * share), 0, 99)}% of alert";

    /// <summary>The statistics behind an activity's outcome; empty where no test found it unusual.</summary>
    public static string Evidence(Activity activity) => activity.Anomaly is not { Finding: var finding } anomaly
        ? ""
        : $"{finding.Detector}: statistic {finding.Statistic:0.0}, threshold {finding.Threshold:0.0}"
            + (double.IsNaN(anomaly.PerDay) ? "" : $"; {Rarity(anomaly.PerDay)}");

    /// <summary>How often clean traffic is estimated to be as unusual, in words.</summary>
    public static string Rarity(double perDay) => "clean traffic here is this unusual " + perDay switch
    {
        >= 1.5 => $"about {Words.Count(Math.Round(double.Parse(perDay.ToString("G2"))))} times a day",
        >= 0.67 => "about once a day",
        >= 1.0 / 365 => $"about once in {Words.Count(Math.Max(2, Math.Round(1 / perDay)), "day")}",
        _ => "less than once a year",
    } + ", by estimate";
}
