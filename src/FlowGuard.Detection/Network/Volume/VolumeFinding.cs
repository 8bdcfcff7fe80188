using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Statistics.Seasonal;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>Puts a surge or a drop into words, with its evidence.</summary>
internal static class VolumeFinding
{
    private const int Shown = 5;

    // Of a larger step only an even sample is looked at, so that a flood is not copied to describe it.
    private const int MostEvidence = 8192;

    // The share of the evidence that a service must have to be named.
    private const double OneService = 0.9;

    /// <summary>The step is the last of its bin. Null where the change is for the host detector to judge.</summary>
    public static Finding? Of(Episode episode, VolumeSeries series, VolumeMeter meter, Step step, long binLength)
    {
        Quantity quantity = series.Quantity;
        double perMinute = (double)EventTime.Minute / binLength, observed = series.Observed * perMinute,
            usual = series.Usual * perMinute;
        string amounts = $"{Amount.InWords(quantity, observed)} a minute",
            usually = $"usually about {Amount.InWords(quantity, usual)}";
        var finding = new Finding
        {
            Detector = DetectorNames.Volume,
            Kind = AnomalyKind.Drop,
            Onset = EventTime.From(episode.Onset),
            Message = $"Traffic fell to {amounts}, so a link, a service or one of the exporters may be down; {usually}",
            Statistic = episode.Statistic,
            Threshold = episode.Threshold,
            Observed = observed,
            Usual = usual,
            Unit = Amount.Unit(quantity),
        };

        // What seems to be missing may be in long flows that have yet to be logged.
        if (!episode.Surge)
            return 2 * meter.Missed[quantity] > Math.Max(0, series.Usual - series.Observed) ? null : finding;

        SurgeCause cause = SurgeCause.Find(meter.Talkers, quantity, series.Observed - series.Usual, step.Home);
        if (quantity == Quantity.Unanswered && cause.Prefix is null)
            return null;
        long start = step.Start;
        List<Flow> evidence = quantity is Quantity.Packets or Quantity.Bytes
            ? [.. meter.Running.Where(flow => flow.Start < start && cause.Covers(flow))]
            : [];
        int stride = AddCovered(step.Flows, cause, evidence);
        var services = evidence.CountBy(flow => (flow.Protocol, flow.DestinationPort))
            .OrderByDescending(pair => pair.Value).Take(Shown).ToList();
        bool named = cause.Sources.Length + cause.Targets.Length > 0;
        bool oneService = named && services.Count > 0 && services[0].Value >= OneService * evidence.Count
            && services[0].Key.Protocol != 0;
        (byte protocol, ushort port) = oneService ? services[0].Key : default;
        return finding with
        {
            Kind = AnomalyKind.Surge,
            Message =
                $"Traffic rose to {amounts}, {cause.Text}{(oneService ? $" on {Words.Service(protocol, port)}" : "")}; {usually}",
            Hosts = [.. cause.Sources.Concat(cause.Targets).Distinct()],
            Source = cause.Sources is [var source] ? source : null,
            Destination = cause.Targets is [var target] ? target : null,
            Protocol = oneService ? protocol : null,
            Port = port == 0 || IpProtocol.IsIcmp(protocol) ? null : port,
            Services = services.ConvertAll(
                pair => new Tally(Words.Service(pair.Key.Protocol, pair.Key.DestinationPort), pair.Value * stride)),

            // A peer that the sample holds once may well have had one flow.
            Peers =
            [
                .. evidence.CountBy(flow => cause.Sources.Length > 0 ? flow.Destination : flow.Source)
                    .OrderByDescending(pair => pair.Value).Take(Shown)
                    .Select(pair => new Tally(pair.Key.ToString(), 1 + ((pair.Value - 1) * stride))),
            ],
            Samples = [.. evidence.OrderByDescending(flow => Amount.Of(flow)[quantity]).Take(Shown)],
        };
    }

    // Returns how many flows each added one stands for.
    private static int AddCovered(ReadOnlySpan<Flow> flows, SurgeCause cause, List<Flow> evidence)
    {
        int covered = 0;
        foreach (ref readonly Flow flow in flows)
            covered += cause.Covers(flow) ? 1 : 0;
        int stride = 1 + (covered / MostEvidence);
        foreach (ref readonly Flow flow in flows)
        {
            if (cause.Covers(flow) && --covered % stride == 0)
                evidence.Add(flow);
        }

        return stride;
    }
}
