using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;
using FlowGuard.Statistics.Probing;

namespace FlowGuard.Detection.Hosts;

/// <summary>
/// Looks at the very flows of a few behaviours: those in alarm, for the alert's detail, and the most urgent suspects.
/// For a suspect each step is one observation, of whether its flows look like a tool's: nearly all unanswered, or alike in size.
/// </summary>
internal sealed class Inspector(DetectionOptions options)
{
    /// <summary>
    /// A confirmation is worth more than this much of the statistic, so suspicion starts this far below the threshold.
    /// </summary>
    public const double Margin = 2.5;

    private const int SuspectLimit = 1024;

    // How often a step looks like a tool's for a harmless suspect and for an attacker, and the errors allowed in a verdict.
    private const double Harmless = 0.4, Attacker = 0.9, FalseConfirmation = 0.02, FalseClearance = 0.05;

    private static readonly double ForAttack = Math.Log(Attacker / Harmless);
    private static readonly double AgainstAttack = Math.Log((1 - Attacker) / (1 - Harmless));

    private readonly ProbeScheduler<Profile> _scheduler = new(options.Probing.Policy, options.Probing.Budget);
    private readonly AssetValues _assets = new(options.Assets);
    private readonly bool _probes = options.IsEnabled(DetectorNames.Probing) && options.IsEnabled(DetectorNames.Host);
    private readonly List<Profile> _chosen = [];
    private readonly FingerprintIndex _byHost = new();
    private readonly List<Watch> _watches = [];
    private long _confirmed, _cleared;

    public void Suspect(Exceedance exceedance)
    {
        if (!_probes || _scheduler.Suspects.Count >= SuspectLimit)
            return;
        exceedance.Stage = Stage.Suspect;
        var test = new Sprt(FalseConfirmation, FalseClearance,
            normalDivergence: -((Harmless * ForAttack) + ((1 - Harmless) * AgainstAttack)),
            abnormalDivergence: (Attacker * ForAttack) + ((1 - Attacker) * AgainstAttack));
        double prior = 1 / (1 + Math.Exp(exceedance.Threshold - exceedance.Statistic));
        _scheduler.Add(exceedance.Profile, _assets.Of(exceedance.Profile.Behaviour.Host, exceedance.Peer), prior, test);
    }

    public void Release(Exceedance exceedance) => _scheduler.Remove(exceedance.Profile);

    /// <summary>Gathers evidence from a step, and adds the suspects that it confirms to <paramref name="alarmed"/>.</summary>
    public void Inspect(Step step, IEnumerable<Flow> longFlows, List<Exceedance> alarmed)
    {
        if (alarmed.Count + _scheduler.Suspects.Count == 0)
            return;
        _scheduler.Choose(_chosen);
        foreach (Exceedance exceedance in _chosen.Select(profile => profile.Exceedance!).Concat(alarmed))
        {
            var watch = new Watch(exceedance);
            int first = _byHost.FindOrAdd(Fingerprint.Of(exceedance.Profile.Behaviour.Host), _watches.Count);
            _watches.Add(watch);
            if (_watches[first] != watch)
                (watch.Next, _watches[first].Next) = (_watches[first].Next, watch);
        }

        foreach (ref readonly Flow flow in step.Flows)
            Offer(flow, step.Home);
        foreach (Flow flow in longFlows)
            Offer(flow, step.Home);
        foreach (Watch watch in _watches.Take(_chosen.Count).Where(watch => watch.Flows > 0))
            Judge(watch, alarmed);
        _byHost.Clear();
        _watches.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "suspects", _scheduler.Suspects.Count, High: SuspectLimit));
        readings.Add(new Reading(ReadingKind.Count, "suspects_confirmed", _confirmed));
        readings.Add(new Reading(ReadingKind.Count, "suspects_cleared", _cleared));
    }

    public void Save(BinaryWriter writer) => _scheduler.Save(writer, (to, profile) => profile.Behaviour.Save(to));

    public void Load(BinaryReader reader, ProfileTable profiles) =>
        _scheduler.Load(reader, from => profiles.FindOrAdd(Behaviour.Load(from)));

    private void Offer(in Flow flow, HomeNetworks home)
    {
        int asSource = _byHost.Find(Fingerprint.Of(flow.Source)), asDestination = _byHost.Find(Fingerprint.Of(flow.Destination));
        if (asSource < 0 && asDestination < 0)
            return;
        var connection = new Connection(flow, home);
        for (Watch? watch = asSource < 0 ? null : _watches[asSource]; watch is not null; watch = watch.Next)
            watch.Offer(connection);
        if (asDestination == asSource)
            return;
        for (Watch? watch = asDestination < 0 ? null : _watches[asDestination]; watch is not null; watch = watch.Next)
            watch.Offer(connection);
    }

    private void Judge(Watch watch, List<Exceedance> alarmed)
    {
        Exceedance exceedance = watch.Exceedance;
        switch (_scheduler.Observe(exceedance.Profile, watch.LooksLikeTool ? ForAttack : AgainstAttack))
        {
            case Verdict.Abnormal:
                exceedance.Stage = Stage.Confirmed;
                alarmed.Add(exceedance);
                _confirmed++;
                break;
            case Verdict.Normal:
                exceedance.Stage = Stage.Cleared;
                _cleared++;
                break;
        }
    }

    // One behaviour's flows in one step.
    private sealed class Watch(Exceedance exceedance)
    {
        private int _telling;

        public Exceedance Exceedance => exceedance;

        /// <summary>Another watch on the same host.</summary>
        public Watch? Next { get; set; }

        /// <summary>The flows whose records say enough to judge them by.</summary>
        public int Flows { get; private set; }

        public bool LooksLikeTool => _telling >= 0.75 * Flows;

        public void Offer(in Connection connection)
        {
            Behaviour behaviour = exceedance.Profile.Behaviour;
            Measure measure = behaviour.Measure.Fast ?? behaviour.Measure;
            Address peer = connection.PeerIn(measure);
            if (connection.BehaviourIn(behaviour.Measure) != behaviour || (measure.IsPerPeer && peer != exceedance.Peer))
                return;
            double weight = Amounts.Of(measure, connection);
            if (weight <= 0)
                return;
            exceedance.Evidence.Add(connection, peer, weight);
            long size = exceedance.Evidence.Samples[0].Bytes;
            bool? telling = measure.Kind is AnomalyKind.PasswordGuessing or AnomalyKind.DnsTunnel
                ? size == 0 ? null : Math.Abs(connection.Flow.Bytes - size) <= size / 2
                : connection.Outcome == Outcome.Unknown ? null : connection.Outcome == Outcome.Unanswered;
            Flows += telling is null ? 0 : 1;
            _telling += telling is true ? 1 : 0;
        }
    }
}
