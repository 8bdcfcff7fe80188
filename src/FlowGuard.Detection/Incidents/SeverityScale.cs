using FlowGuard.Detection.Connections;

namespace FlowGuard.Detection.Incidents;

/// <summary>Severity from the strength of the evidence, the size of the departure and the value of the hosts.</summary>
internal static class SeverityScale
{
    // The statistic as a multiple of its threshold, below which an alert only just passes and from which it is strong.
    private const double JustPasses = 1.15, Strong = 1.5;

    public static Severity Of(List<Finding> findings, double assetValue, HomeNetworks? home)
    {
        if (findings[0].Broken is { } rule)
            return rule.Severity;
        double evidence = 0, size = 0, margin = 0;
        foreach (Finding finding in findings)
        {
            // Where nothing like it was seen before, there is no usual amount, and the evidence stands for the size.
            double ratio = finding.Usual > 0 || finding.IsNetworkWide
                ? (finding.Observed + 1) / (finding.Usual + 1)
                : Math.Exp((finding.Statistic - finding.Threshold) / 2);
            margin = Math.Max(margin, finding.Statistic / finding.Threshold);
            size = Math.Max(size, Math.Abs(Math.Log10(ratio)));
            if (finding.Statistic >= Strong * finding.Threshold)
                evidence = 1;
        }

        // Signs of a compromised home host matter more than the same amount of noise from outside.
        bool compromise = findings.Exists(
            finding => finding.IsOutflow
                || finding.Kind is AnomalyKind.LateralMovement or AnomalyKind.Beacon or AnomalyKind.CommandChannel);

        // A point each for strong evidence, a compromise, each hundredfold size, and each tenfold value.
        double points = margin < JustPasses ? 0 : evidence + (compromise ? 1 : 0) + Math.Min(size / 2, 1.5);

        // An incident opens as soon as its evidence just passes, so without this floor most intrusions would open as Low.
        if (compromise || findings.Exists(finding => IsAttackFromHome(finding, home)))
            points = Math.Max(points, 1);
        points = Math.Max(points, findings.Max(PointsOfHit)) + Math.Log10(assetValue);
        return points >= 3.6 ? Severity.Critical : points >= 2 ? Severity.High : points >= 0.7 ? Severity.Medium : Severity.Low;
    }

    private static bool IsAttackFromHome(Finding finding, HomeNetworks? home) =>
        finding is { IsNetworkWide: false, Source: { } source } && home?.Contains(source) == true
        && finding.Kind is AnomalyKind.HostScan or AnomalyKind.PortScan or AnomalyKind.PasswordGuessing or AnomalyKind.Flood
            or AnomalyKind.HeldConnections;

    // A watchlist has no statistic. To be called is low, to look up or to try in vain is medium, and to connect is high.
    // An inbound session is medium as soon as it is one.
    private static int PointsOfHit(Finding finding) => finding.Kind == AnomalyKind.InboundSession ? 1
        : finding.Listing is null || finding.IsInboundHit ? 0
        : finding.Unit == Finding.Lookups
            || (finding.Samples.Count > 0 && finding.Samples.All(flow => flow.Result() == Outcome.Unanswered)) ? 1
        : 2;
}
