using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>Counts what the flow records lack, and says once what cannot be seen because of it.</summary>
internal sealed class FeedQuality
{
    private const int EnoughFlows = 200;

    private static readonly (string Name, string Notice)[] Lacks =
    [
        ("flows_without_bytes", "Most records have no byte counts, so uploads and DNS tunnels are not seen by their size."),
        ("flows_without_ports", "Most records have no ports, so port scans are not seen and services are not told apart."),
        ("flows_without_outcome",
            "Most records do not show whether they were answered, so scans and floods are judged by their number alone."),
        ("flows_sampled",
            "Most records are sampled, so only attacks of many packets are seen: not slow scans, password guessing or beacons."),
        ("flows_one_way",
            "Most records have one direction and no reply is found for them, so a large download can be taken for an upload."),
    ];

    private readonly long[] _lacking = new long[Lacks.Length];
    private long _foreign;
    private int _said;
    private bool _saidForeign;

    public long Flows { get; private set; }

    public void Observe(in Step step, Action<string> notice)
    {
        ReadOnlySpan<Flow> flows = step.Flows;
        foreach (ref readonly Flow flow in flows)
        {
            _lacking[0] += (flow.Known & (FlowFields.Bytes | FlowFields.ReplyBytes)) == 0 ? 1 : 0;
            _lacking[1] += flow.Has(FlowFields.Ports) ? 0 : 1;
            _lacking[2] += flow.Result() == Outcome.Unknown ? 1 : 0;
            _lacking[3] += flow.SamplingRate > 1 ? 1 : 0;
            _lacking[4] += flow.SamplingRate <= 1 && flow.IsOneWay() ? 1 : 0;
            if (!step.Home.Contains(flow.Source) && !step.Home.Contains(flow.Destination))
                CountForeign(flow, notice);
        }

        Flows += flows.Length;
        for (int i = 0; i < Lacks.Length && Flows >= EnoughFlows; i++)
        {
            if (_lacking[i] * 2 > Flows && (_said & (1 << i)) == 0)
            {
                _said |= 1 << i;
                notice(Lacks[i].Notice);
            }
        }
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Count, "flows", Flows));
        readings.Add(new Reading(ReadingKind.Count, "flows_not_of_home", _foreign));
        for (int i = 0; i < Lacks.Length; i++)
            readings.Add(new Reading(ReadingKind.Count, Lacks[i].Name, _lacking[i]));
    }

    // Mostly a site's IPv6 prefix, which home was set or inferred without.
    private void CountForeign(in Flow flow, Action<string> notice)
    {
        if (!flow.IsBetweenTwoHosts() || ++_foreign < Math.Max(EnoughFlows, Flows / 50) || _saidForeign)
            return;
        _saidForeign = true;
        notice($"Many flows, such as {flow.Source} to {flow.Destination}, have neither end in the home networks, "
            + "so their uploads, tunnels and beacons are not seen; --home sets them.");
    }
}
