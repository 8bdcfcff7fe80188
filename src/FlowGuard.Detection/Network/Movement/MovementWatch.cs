using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Hosts;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Detection.Network.Movement;

/// <summary>
/// Finds an intruder who stays too briefly on each host for that host's own test. The nodes are the home hosts, the
/// chain follows the contact graph, and a node's evidence is that it tries more hosts, ports or logins at home than it may.
/// </summary>
internal sealed class MovementWatch(DetectorContext context, long frame)
{
    private const double Stay = 0.6, Jump = 0.02;

    // How often an intruder's host is within its ceilings for a frame.
    private const double Idle = 0.4;

    // Frames without any sign after which a search is given up, and for which a contact counts as just made.
    private const int Patience = 15;

    private const int SightingLimit = 1024, LongestTrail = 32;

    private readonly ContactGraph _graph = new();
    private readonly MovingAnomalyDetector _test = new(context.Options.MovingTest, new SparseChain(1, [], Stay, Jump),
        Math.Min(0.5, context.FalseAlarmsPerDay * frame / EventTime.Day));

    private Dictionary<Address, Sighting> _sightings = [];
    private List<Address> _trail = [];
    private long _trailOnset;
    private int _now, _pruned;

    public void Learn(Step step)
    {
        foreach (ref readonly Flow flow in step.Flows)
        {
            if (!step.Home.Contains(flow.Destination) || !step.Home.Contains(flow.Source))
                continue;
            if (flow.Result() != Outcome.Unanswered)
                _graph.Add(flow.Source, flow.Destination, _now);
            if (_sightings.Count > 0 && _sightings.TryGetValue(flow.Source, out Sighting? sighting))
                sighting.Offer(flow);
        }

        _now += step.End % frame == 0 ? 1 : 0;
    }

    /// <summary>Takes the exceedances at the end of a frame.</summary>
    public void Observe(List<Exceedance> exceedances, HostBaseline baseline, long time, List<Finding> findings)
    {
        List<Exceedance> signs = exceedances.FindAll(IsSign);
        if (signs.Count == 0 && (_sightings.Count == 0 || _now - _sightings.Values.Max(sighting => sighting.Frame) > Patience))
        {
            // With no sign anywhere the statistic stays near its floor, so a quiet network costs nothing.
            Interrupt();
            PruneWhenDue();
            return;
        }

        _sightings = _sightings.Where(each => _now - each.Value.Frame <= 4 * Patience).ToDictionary();
        signs.RemoveAll(sign => _graph.NumberOf(sign.Profile.Behaviour.Host) < 0);
        if (signs.Count > 0)
        {
            var chain = new SparseChain(_graph.Hosts.Count, _graph.Edges(_now - Patience), Stay, Jump, startAnywhere: true);
            _test.Rebuild(chain, [.. Enumerable.Range(0, _test.Chain.Nodes).Select(node => node < chain.Nodes ? node : -1)]);
        }

        double[] ratios = new double[_test.Chain.Nodes];
        Array.Fill(ratios, Math.Log(Idle));
        foreach (Exceedance sign in signs)
        {
            int node = _graph.NumberOf(sign.Profile.Behaviour.Host);
            ratios[node] = Math.Max(ratios[node], Ratio(sign, baseline.TailOf(sign.Profile.Behaviour)));
        }

        signs.ForEach(Sight);
        if (_test.Observe(ratios) && Follow(time) is { } finding)
            findings.Add(finding);
    }

    public void Interrupt()
    {
        if (_sightings.Count > 0)
            _test.Restart();
        _sightings.Clear();
        _trail.Clear();
    }

    public void Read(List<Reading> readings)
    {
        // One host alone is its own detector's business, however high it takes the statistic.
        double statistic = _sightings.Count > 1 ? Math.Max(0, _test.Statistic) : 0;
        readings.Add(new Reading(ReadingKind.Statistic, DetectorNames.Moving, statistic, High: _test.Threshold));
        readings.Add(new Reading(ReadingKind.Table, "contacts", _graph.ContactCount, High: ContactGraph.ContactLimit));
    }

    public BaselineSection Describe() =>
        new("Contact graph",
            [$"{Words.Count(_graph.ContactCount, "contact")} between {Words.Count(_graph.Hosts.Count, "home host")}"]);

    public void Save(BinaryWriter writer)
    {
        writer.Write(_now);
        writer.Write(_pruned);
        writer.Write(_trailOnset);
        _graph.Save(writer);
        _test.Save(writer);
        writer.WriteList(_trail, writer.Write);
        writer.WriteList(_sightings.Values, sighting => sighting.Save(writer));
    }

    public void Load(BinaryReader reader)
    {
        (_now, _pruned, _trailOnset) = (reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt64());
        _graph.Load(reader);
        _test.Load(reader);
        _trail = reader.ReadList(reader.ReadAddress);
        _sightings = reader.ReadList(() => Sighting.Load(reader)).ToDictionary(sighting => sighting.Host);
    }

    private static bool IsSign(Exceedance exceedance) =>
        exceedance.Profile.Current > exceedance.Ceiling
        && exceedance.Profile.Behaviour is { Direction: Direction.Internal, Measure: { Fast: null } measure }
        && measure.Kind is AnomalyKind.HostScan or AnomalyKind.PortScan or AnomalyKind.PasswordGuessing;

    // That a given host passes its ceiling at all is rare, and strong evidence; that it goes on doing so is not.
    private double Ratio(Exceedance sign, Tail tail)
    {
        bool goesOn = _sightings.ContainsKey(sign.Profile.Behaviour.Host);
        double chance = goesOn ? 0.5 : Math.Min(0.5, (1 + tail.PerDay) * frame / EventTime.Day / _graph.Hosts.Count);
        return Math.Log((1 - Idle) / chance)
            + Exceedance.Ratio(Math.Log(sign.Profile.Current / sign.Ceiling), tail.Scale, theta: 0.5);
    }

    private void Sight(Exceedance sign)
    {
        Behaviour behaviour = sign.Profile.Behaviour;
        var seen = new Sighting(behaviour.Host, behaviour.Service, sign.Onset, _now, sign.Profile.Current, sign.Usual);
        if (_sightings.TryGetValue(seen.Host, out Sighting? known))
            _sightings[seen.Host] =
                (seen.Peak > known.Peak ? seen : known) with { Onset = known.Onset, Frame = _now, Samples = known.Samples };
        else if (_sightings.Count < SightingLimit)
            _sightings[seen.Host] = seen;
    }

    // The test starts afresh after each alarm, so its likeliest path is joined to the trail so far.
    private Finding? Follow(long time)
    {
        int length = _trail.Count;
        foreach (Address host in _test.Path().Where(visit => visit.Ratio > Math.Log(Idle))
            .Select(visit => _graph.Hosts[visit.Node]))
        {
            if (_trail.Count == LongestTrail || _trail.Contains(host) || !_sightings.TryGetValue(host, out Sighting? seen))
                continue;
            if (!_trail.Exists(earlier => _graph.Links(earlier, host, _now - (2 * Patience))))
                (_trail, _trailOnset, length) = ([], seen.Onset, 0);
            _trail.Add(host);
        }

        List<Sighting> stops = [.. _trail.Select(host => _sightings.GetValueOrDefault(host)).OfType<Sighting>()];
        if (_trail.Count < 2 || _trail.Count == length)
            return null;
        Sighting worst = stops.MaxBy(stop => stop.Peak)!;
        Service service = stops.TrueForAll(stop => stop.Service == worst.Service) ? worst.Service : default;
        return new Finding
        {
            Detector = DetectorNames.Moving,
            Kind = AnomalyKind.LateralMovement,
            Onset = _trailOnset,
            Message = $"Probing{(service == default ? "" : $" on {service}")} moved from {string.Join(" to ", _trail)} "
                + $"in {Words.Span(time - _trailOnset)}, with up to {Words.Count(worst.Peak, "attempt")} {Words.Per(frame)}; "
                + $"usually at most {Words.Count(Math.Ceiling(worst.Usual))}",
            Statistic = _test.Statistic,
            Threshold = _test.Threshold,
            Observed = worst.Peak,
            Usual = Math.Ceiling(worst.Usual),
            Unit = $"attempts {Words.Per(frame)}",
            Hosts = [.. _trail],
            Path = [.. _trail],
            Source = _trail[0],
            Protocol = service == default ? null : service.Protocol,
            Port = service.Port == 0 ? null : service.Port,
            Samples = [.. stops.SelectMany(stop => stop.Samples).Take(8)],
        };
    }

    private void PruneWhenDue()
    {
        int day = (int)(EventTime.Day / frame);
        if (_now - _pruned < (_graph.IsFull ? day / 24 : day))
            return;
        _graph.Prune(_now - (_graph.IsFull ? day / 4 : 7 * day));
        _pruned = _now;
    }
}
