using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Detection.Network.Movement;

/// <summary>
/// Finds an intruder who stays too briefly on each host for that host's own test. The nodes are the home hosts, the
/// chain follows the contact graph, and a node's evidence is the rarity of its anomalies of scanning, guessing or entering at
/// home.
/// </summary>
internal sealed class MovementWatch(DetectorContext context, long frame) : IArchived
{
    private const double Stay = 0.6, Jump = 0.02;

    // How often an intruder's host has no anomaly for a frame.
    private const double Idle = 0.4;

    // About this many measures can be an anomaly at once, so some anomaly is this much commoner than one of them.
    private const double Measures = 4;

    // A first connection between two workstations is a link of the chain anyway. It is a move too only where its score is
    // rarer than once in a few days, or each colleague who has just reached a scanner would be on its path.
    private const double RareWayIn = 1;

    // Frames without any anomaly after which a search is given up, and for which a contact counts as just made.
    private const int Patience = 15;

    private const int SightingLimit = 1024, LongestTrail = 32;

    private readonly bool _isOn = context.Options.IsEnabled(DetectorNames.Moving);
    private readonly ContactGraph _graph = new();
    private readonly MovingAnomalyDetector _test = new(context.Options.MovingTest, new SparseChain(1, [], Stay, Jump),
        Math.Min(0.5, context.FalseAlarmsPerDay * frame / EventTime.Day));

    private Dictionary<Address, Sighting> _sightings = [];
    private List<Address> _trail = [];
    private long _trailOnset;
    private int _now, _pruned;

    public void Learn(ReadOnlySpan<Connection> connections)
    {
        foreach (ref readonly Connection connection in _isOn ? connections : [])
        {
            if (connection.Direction != Direction.Internal)
                continue;
            ref readonly Flow flow = ref connection.Flow;
            if (connection.Outcome != Outcome.Unanswered)
                _graph.Add(flow.Source, flow.Destination, _now);
            if (_sightings.Count > 0 && _sightings.TryGetValue(flow.Source, out Sighting? sighting))
                sighting.Offer(flow);
        }
    }

    /// <summary>Takes the anomalies at the end of a frame, of which those no rarer than the ordinary say nothing.</summary>
    public Finding? Observe(IReadOnlyList<Anomaly> all, double ordinary, long time)
    {
        _now++;
        List<Anomaly> anomalies = Moves(all, ordinary, time);
        if (anomalies.Count == 0
            && (_sightings.Count == 0 || _now - _sightings.Values.Max(sighting => sighting.Frame) > Patience))
        {
            // With no anomaly anywhere the statistic stays near its floor, so a quiet network costs nothing.
            Interrupt();
            PruneWhenDue();
            return null;
        }

        _sightings = _sightings.Where(each => _now - each.Value.Frame <= 4 * Patience).ToDictionary();
        anomalies.RemoveAll(anomaly => _graph.NumberOf(anomaly.Behaviour.Host) < 0);
        if (anomalies.Count > 0)
        {
            var chain = new SparseChain(_graph.Hosts.Count, _graph.Edges(_now - Patience), Stay, Jump, startAnywhere: true);
            _test.Rebuild(chain, [.. Enumerable.Range(0, _test.Chain.Nodes).Select(node => node < chain.Nodes ? node : -1)]);
        }

        double[] ratios = new double[_test.Chain.Nodes];
        Array.Fill(ratios, Math.Log(Idle));
        foreach (Anomaly anomaly in anomalies)
        {
            int node = _graph.NumberOf(anomaly.Behaviour.Host);
            ratios[node] = Math.Max(ratios[node], Ratio(anomaly, ordinary));
        }

        anomalies.ForEach(Sight);
        return _test.Observe(ratios) ? Follow(time) : null;
    }

    /// <summary>The anomalies that <see cref="Observe"/> would take for moves.</summary>
    public List<Anomaly> Moves(IReadOnlyList<Anomaly> all, double ordinary, long time) => _isOn && all.Count > 0
        ? [.. all.Where(anomaly => time - anomaly.LastSeen < frame && IsMove(anomaly, ordinary))]
        : [];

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

    public void Transfer(Archive archive)
    {
        archive.Value(ref _now);
        archive.Value(ref _pruned);
        archive.Value(ref _trailOnset);
        _graph.Transfer(archive);
        archive.Part(_test.Save, _test.Load);
        archive.List(_trail, archive.Pass);
        archive.Items(_sightings.Values, seen => Sighting.Pass(archive, seen), seen => _sightings.Add(seen.Host, seen));
    }

    private static bool IsMove(Anomaly anomaly, double ordinary) =>
        anomaly.Behaviour is { Direction: Direction.Internal, Measure: { IsSlow: false, IsOfResponder: false } measure }
        && (anomaly.Kind == AnomalyKind.LateralMovement ? anomaly.Rarity > RareWayIn
            : anomaly.Statistic > ordinary
                && measure.Kind is AnomalyKind.HostScan or AnomalyKind.PortScan or AnomalyKind.PasswordGuessing);

    // That a given host has such an anomaly in a given frame is rare, and strong evidence; that it goes on is not.
    private double Ratio(Anomaly anomaly, double ordinary)
    {
        double rarity = Math.Min(anomaly.Statistic, 30);
        if (_sightings.ContainsKey(anomaly.Behaviour.Host))
            return Math.Log((1 - Idle) / 0.5) + (0.25 * (rarity - ordinary));
        return rarity + Math.Log((1 - Idle) * _graph.Hosts.Count * EventTime.Day / frame / Measures);
    }

    private void Sight(Anomaly anomaly)
    {
        // Only a count is of one frame.
        bool isCount = anomaly.Measure.IsCount;
        var seen =
            new Sighting(anomaly.Behaviour.Host, anomaly.Measure == Measure.Ports ? default
                : Service.Of(anomaly.Sample), anomaly.Onset, _now,
            isCount ? anomaly.Current : 1, isCount ? anomaly.OwnMost : 0);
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
                + $"in {Words.Span(time - _trailOnset)}, "
                + (worst.Peak > 1 ? $"with up to {Words.Count(worst.Peak, "attempt")} {Words.Per(frame)}, " : "")
                + "each host after an earlier one had reached it"
                + (worst.Usual > 0 ? $"; usually at most {Words.Count(Math.Ceiling(worst.Usual))}" : ""),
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
