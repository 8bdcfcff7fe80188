using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Probing;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Looks at the very flows of a few anomalies: those that alert, for the alert's detail, and the most urgent suspects. For a
/// suspect
/// each step is one observation, of whether its flows look like a tool's: nearly all unanswered, or alike in size.
/// </summary>
internal sealed class Inspector(DetectionOptions options) : IArchived
{
    /// <summary>A confirmation is worth this much evidence, so suspicion starts this far below the threshold.</summary>
    public const double Margin = 1.5;

    private const int SuspectLimit = 1024;

    // Where as much has been seen before, tools are routine here, and that a suspect is one is no news.
    private const double BeyondUsual = 2;

    // How often a step looks like a tool's for a harmless suspect and for an attacker, and the errors allowed in a verdict.
    private const double Harmless = 0.4, Attacker = 0.9, FalseConfirmation = 0.02, FalseClearance = 0.05;

    private static readonly double ForAttack = Math.Log(Attacker / Harmless);
    private static readonly double AgainstAttack = Math.Log((1 - Attacker) / (1 - Harmless));

    private readonly ProbeScheduler<ulong> _scheduler = new(options.Probing.Policy, options.Probing.Budget);
    private readonly AssetValues _assets = new(options.Assets);
    private readonly bool _probes = options.IsEnabled(DetectorNames.Probing);
    private readonly List<ulong> _chosen = [];
    private readonly FingerprintIndex _byHost = new();
    private readonly List<Watch> _watches = [];
    private long _confirmed, _cleared;

    /// <summary>Makes an anomaly that is near the threshold a suspect, if its flows can tell a tool from a person.</summary>
    public void Suspect(Anomaly anomaly, double threshold)
    {
        if (!_probes || anomaly.Inspection != Inspection.None || _scheduler.Suspects.Count >= SuspectLimit
            || anomaly.Peak < BeyondUsual * Math.Max(anomaly.OwnMost, anomaly.PeersMost)
            || anomaly.Measure.Kind is not (AnomalyKind.HostScan or AnomalyKind.PortScan or AnomalyKind.Flood
                or AnomalyKind.PasswordGuessing or AnomalyKind.Tunnel))
            return;
        anomaly.Inspection = Inspection.Pending;
        var test = new Sprt(FalseConfirmation, FalseClearance,
            normalDivergence: -((Harmless * ForAttack) + ((1 - Harmless) * AgainstAttack)),
            abnormalDivergence: (Attacker * ForAttack) + ((1 - Attacker) * AgainstAttack));
        double prior = 1 / (1 + Math.Exp(threshold - anomaly.Statistic));
        _scheduler.Add(anomaly.Key, _assets.Of(anomaly.Behaviour.Host, anomaly.Peer), prior, test);
    }

    public void Release(Anomaly anomaly)
    {
        if (anomaly.Inspection == Inspection.Pending && _scheduler.Remove(anomaly.Key))
            anomaly.Inspection = Inspection.None;
    }

    /// <summary>Gathers detail from a step, and adds the suspects that it confirms to <paramref name="alerting"/>.</summary>
    public void Inspect(ReadOnlySpan<Connection> connections, Func<ulong, Anomaly?> find, List<Anomaly> alerting)
    {
        if (alerting.Count + _scheduler.Suspects.Count == 0)
            return;
        _scheduler.Choose(_chosen);
        foreach (Anomaly anomaly in _chosen.Select(key => find(key)!).Concat(alerting))
        {
            var watch = new Watch(anomaly);
            int first = _byHost.FindOrAdd(Fingerprint.Of(anomaly.Behaviour.Host), _watches.Count);
            _watches.Add(watch);
            if (_watches[first] != watch)
                (watch.Next, _watches[first].Next) = (_watches[first].Next, watch);
        }

        foreach (ref readonly Connection connection in connections)
        {
            Offer(connection, connection.Source, asResponder: false);
            Offer(connection, connection.Destination, asResponder: true);
        }

        foreach (Watch watch in _watches.Take(_chosen.Count).Where(watch => watch.Flows > 0))
            Judge(watch, alerting);
        _byHost.Clear();
        _watches.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "suspects", _scheduler.Suspects.Count, High: SuspectLimit));
        readings.Add(new Reading(ReadingKind.Count, "suspects_confirmed", _confirmed));
        readings.Add(new Reading(ReadingKind.Count, "suspects_cleared", _cleared));
    }

    public void Transfer(Archive archive) => archive.Part(
        writer => _scheduler.Save(writer, (to, key) => to.Write(key)),
        reader => _scheduler.Load(reader, from => from.ReadUInt64()));

    private void Offer(in Connection connection, ulong host, bool asResponder)
    {
        int first = _byHost.Find(host);
        for (Watch? watch = first >= 0 ? _watches[first] : null; watch is not null; watch = watch.Next)
        {
            if (watch.Anomaly.Measure.IsOfResponder == asResponder)
                watch.Offer(connection);
        }
    }

    private void Judge(Watch watch, List<Anomaly> alerting)
    {
        Anomaly anomaly = watch.Anomaly;
        switch (_scheduler.Observe(anomaly.Key, watch.LooksLikeTool ? ForAttack : AgainstAttack))
        {
            case Verdict.Abnormal:
                anomaly.Inspection = Inspection.Confirmed;
                anomaly.Statistic = anomaly.PeakStatistic += (float)Margin;
                alerting.Add(anomaly);
                _confirmed++;
                break;
            case Verdict.Normal:
                anomaly.Inspection = Inspection.Cleared;
                _cleared++;
                break;
        }
    }

    // One anomaly's flows in one step.
    private sealed class Watch(Anomaly anomaly)
    {
        private readonly Measure _measure = anomaly.Measure.Base;
        private int _telling;

        public Anomaly Anomaly => anomaly;

        /// <summary>Another watch on the same host.</summary>
        public Watch? Next { get; set; }

        /// <summary>The flows whose records say enough to judge them by.</summary>
        public int Flows { get; private set; }

        public bool LooksLikeTool => _telling >= 0.75 * Flows;

        public void Offer(in Connection connection)
        {
            Address peer = _measure.IsOfResponder ? connection.Flow.Source : connection.Flow.Destination;
            bool isOnService = (_measure.Scope & Scope.Class) != 0
                ? connection.Service == Service.Of(anomaly.Sample)
                : _measure.ServiceOf(connection) == anomaly.Behaviour.Service;
            if (connection.Direction != anomaly.Behaviour.Direction || !isOnService
                || (_measure.IsPerPeer && peer != anomaly.Peer))
                return;
            double weight = Amounts.Of(_measure, connection);

            // In a flood, source ports come again by chance, and those connections pass for retries.
            anomaly.HasGaps |= _measure.Unit == "connections" && !connection.IsStart && !connection.Flow.Continued;
            if (weight <= 0)
                return;
            (anomaly.Detail ??= new FlowDetail()).Add(connection, peer, weight);
            anomaly.End = Math.Max(anomaly.End, connection.Flow.Start + connection.Flow.Duration);
            if (!_measure.IsOfStreams)
                anomaly.NoteName(connection);
            long size = anomaly.Detail.Samples[0].Bytes;
            bool? telling = _measure.Kind is AnomalyKind.PasswordGuessing or AnomalyKind.Tunnel
                ? size == 0 ? null : Math.Abs(connection.Flow.Bytes - size) <= size / 2
                : connection.Outcome == Outcome.Unknown ? null : connection.Outcome == Outcome.Unanswered;
            Flows += telling is null ? 0 : 1;
            _telling += telling is true ? 1 : 0;
        }
    }
}
