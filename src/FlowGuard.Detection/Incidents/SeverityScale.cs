namespace FlowGuard.Detection.Incidents;

/// <summary>Severity from the strength of the evidence, the size of the departure and the value of the hosts.</summary>
internal static class SeverityScale
{
    public static Severity Of(List<Finding> findings, double assetValue)
    {
        double evidence = 0, size = 0;
        foreach (Finding finding in findings)
        {
            double ratio = (finding.Observed + 1) / (finding.Usual + 1);
            size = Math.Max(size, Math.Abs(Math.Log10(ratio)));
            if (finding.Statistic >= 2 * finding.Threshold || finding.Witness != findings[0].Witness)
                evidence = 1;
        }

        // Signs of a compromised home host matter more than the same amount of noise from outside.
        bool compromise = findings.Exists(
            finding => finding.IsOutflow || finding.Kind is AnomalyKind.LateralMovement or AnomalyKind.Beacon);

        // A point each for strong or agreeing evidence, a compromise, each hundredfold size, and each tenfold value.
        double points = evidence + (compromise ? 1 : 0) + Math.Min(size / 2, 1.5) + Math.Log10(assetValue);
        return points >= 3.6 ? Severity.Critical : points >= 2 ? Severity.High : points >= 0.7 ? Severity.Medium : Severity.Low;
    }
}
