using FlowGuard.Detection.Baseline;
using FlowGuard.Fitting.Examples;
using FlowGuard.Flows;

namespace FlowGuard.Fitting.Models;

/// <summary>Fits how often a day a clean host reaches a statistic, by an exponential tail through its highest peaks.</summary>
internal static class RarityFit
{
    // The tail has this many peaks. A scale of 1, which log-odds should have, counts for as many again.
    private const int TailPeaks = 60;

    /// <param name="groups">The examples, of which only the networks' own count.</param>
    /// <param name="statistic">Null for an example that has none.</param>
    public static RarityLine Of(List<ScoredGroup> groups, Func<Inputs, float?> statistic)
    {
        List<ScoredGroup> clean = groups.FindAll(each => each.Group.Label == Label.Clean);
        double days = clean.Sum(each => each.Group.HostDays);

        // A host's conversations of one day would be one incident.
        float[] peaks =
        [
            .. clean.SelectMany(each => each.Group.Examples.Zip(each.Inputs)
                    .GroupBy(row => (row.First.Host, row.First.Time / EventTime.Day), row => statistic(row.Second)))
                .Select(host => host.Max()).OfType<float>().OrderDescending().Take(TailPeaks),
        ];
        if (peaks.Length == 0)
            return new RarityLine(0, 1);
        double scale = (peaks.Sum(peak => peak - peaks[^1]) + TailPeaks) / (peaks.Length - 1 + TailPeaks);
        return new RarityLine((float)(Math.Log(days / peaks.Length) - (peaks[^1] / scale)), (float)(1 / scale));
    }
}
