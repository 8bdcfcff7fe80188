using System.Runtime.InteropServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Decides what becomes of anomalies: alerts, leads, and what is withheld from learning because of them.</summary>
internal sealed class AnomalyJudge : IArchived
{
    private const int FindingLimit = 256;

    // An anomaly that has alerted goes on being reported while it stays within this of the threshold.
    private const double Hysteresis = 2;

    private readonly DetectorContext _context;
    private readonly SharedBaseline _shared;
    private readonly ShardSet _shards;
    private readonly AnomalyTracker _anomalies;
    private readonly Func<ulong, Anomaly?> _find;
    private readonly Inspector _inspector;
    private readonly List<Anomaly> _alerting = [];
    private ConfirmedBehaviours _confirmed = new([]);

    public AnomalyJudge(DetectorContext context, SharedBaseline shared, ShardSet shards)
    {
        _context = context;
        _shared = shared;
        _shards = shards;
        _anomalies = new AnomalyTracker(Calibrator = new Calibrator(context.FalseAlarmsPerDay), shared.Clock, End);
        _find = _anomalies.Find;
        _inspector = new Inspector(context.Options);
    }

    public Calibrator Calibrator { get; }

    /// <summary>The anomalies that go on.</summary>
    public IReadOnlyList<Anomaly> Open => _anomalies.Anomalies;

    /// <summary>The leads of the anomalies that are over.</summary>
    public LeadList Leads { get; } = new();

    /// <summary>Whether suppression rules hide a finding, so that it is no lead either.</summary>
    public Func<Finding, long, bool> IsSuppressed { get; set; } = (_, _) => false;

    /// <summary>Is told of each anomaly that is over.</summary>
    public Action<Anomaly>? Ended { get; set; }

    public Finding FindingOf(Anomaly anomaly, double? threshold = null) =>
        OfIdentities(anomaly, threshold ?? Calibrator.Threshold).WithCurrentAddresses(_shared.Directory);

    /// <summary>The leads with those of the anomalies that go on, best first.</summary>
    public LeadList CurrentLeads()
    {
        LeadList leads = Leads.Copy();
        foreach (Anomaly anomaly in Open)
            AddLead(anomaly, leads);
        return leads;
    }

    /// <summary>
    /// Takes the shards' observations of a step, and returns the anomalies that grew, valid until the next step.
    /// </summary>
    public List<Anomaly> Judge(ReadOnlySpan<Connection> connections, long time, List<Finding> findings)
    {
        _anomalies.BeginStep();
        foreach (Shard shard in _shards.All)
        {
            foreach (ref readonly Observation seen in CollectionsMarshal.AsSpan(shard.Observations))
            {
                if (_shards.Part?.Has(seen.Behaviour.Host) != false)
                    _anomalies.Take(seen, connections[seen.Connection], time);
            }

            shard.Observations.Clear();
        }

        List<Anomaly> grown = _anomalies.Weigh();
        if (_shared.Clock.IsLearning)
            return grown;
        Select(grown);
        _inspector.Inspect(connections, _find, _alerting);
        foreach (Anomaly anomaly in _alerting)
            Alert(anomaly, time, findings);
        grown.ForEach(WithholdIfImplicated);
        _alerting.Clear();
        return grown;
    }

    /// <summary>Reports a finding whose hosts are not to be learned from.</summary>
    public void Report(Finding finding, long time, List<Finding> findings)
    {
        findings.Add(finding.WithCurrentAddresses(_shared.Directory));
        long until = time + finding.Lasts;
        bool isNews = finding.Destination is { } victim && _anomalies.Implicate(victim, isResponder: true, time, until);
        foreach (Address host in finding.Source is { } source ? finding.Path.Append(source) : finding.Path)
            isNews |= _anomalies.Implicate(host, isResponder: false, time, until);
        foreach (Anomaly anomaly in isNews ? Open : [])
            WithholdIfImplicated(anomaly);
    }

    /// <summary>From now on, accepts none of these behaviours, and forgets what was learned of them since they began.</summary>
    public void Confirm(ConfirmedBehaviours confirmed, long time)
    {
        _confirmed = confirmed;
        if (confirmed.IsEmpty)
            return;
        foreach (Profile profile in _shards.All.SelectMany(shard => shard.Baseline.Profiles))
        {
            if (ConfirmedSince(profile.Behaviour) is { } onset && onset <= time)
                profile.ForgetSince((int)Math.Max(1, _shared.Clock.Now - ((time - onset) / EventTime.Minute) - 1));
        }

        foreach (Anomaly anomaly in Open.Where(IsConfirmed))
            anomaly.IsAccepted = false;
    }

    /// <inheritdoc cref="AnomalyTracker.Expire"/>
    public void Expire(long time) => _anomalies.Expire(time);

    public void Calibrate() => _anomalies.Calibrate();

    /// <param name="readings">Takes the values.</param>
    /// <param name="since">Anomalies that were last seen at this time or before have no statistic.</param>
    public void Read(List<Reading> readings, long since)
    {
        double threshold = Calibrator.Offset + Calibrator.Threshold;
        foreach (string detector in (string[])[DetectorNames.Host, DetectorNames.Beacon, DetectorNames.Hmm,
            DetectorNames.Hoeffding])
        {
            double highest = 0;
            foreach (Anomaly anomaly in _shared.Clock.IsLearning ? [] : Open)
            {
                if (anomaly.LastSeen > since
                    && detector == (anomaly.Kind == AnomalyKind.Beacon ? DetectorNames.Beacon : anomaly.Measure.Detector))
                    highest = Math.Max(highest, Calibrator.Offset + anomaly.Statistic);
            }

            // The counts' reading is a share of the threshold.
            readings.Add(detector == DetectorNames.Host
                ? new Reading(ReadingKind.Statistic, detector, highest / threshold, High: 1)
                : new Reading(ReadingKind.Statistic, detector, highest, High: threshold));
        }

        readings.Add(new Reading(ReadingKind.Table, "host_excursions", Open.Count, High: AnomalyTracker.Limit));
        readings.Add(new Reading(ReadingKind.Count, "host_excursions_shed", _anomalies.Shed));
        readings.Add(new Reading(ReadingKind.Table, "leads", Leads.All.Count, High: LeadList.Limit));
        _inspector.Read(readings);
    }

    /// <summary>All but the leads.</summary>
    public void Transfer(Archive archive)
    {
        Calibrator.Transfer(archive);
        _anomalies.Transfer(archive);
        _inspector.Transfer(archive);
        if (archive.Version < 4)
            _anomalies.DropRetired(_inspector.Release);
    }

    private Finding OfIdentities(Anomaly anomaly, double threshold)
    {
        Finding finding = anomaly.Stream is null
            ? CountFinding.Of(anomaly, threshold, _context.StepLength)
            : ConversationFinding.Of(anomaly, threshold, _shared);
        Profile? profile = anomaly.HasAlerted ? _shards.Of(anomaly.Behaviour.Host).Baseline.FindProfile(anomaly.Behaviour) : null;
        if (profile?.AlertsBefore(anomaly.Onset, anomaly.PeerKey) is not ( > 0 and var days, var isSamePeer))
            return finding;
        string repeat = isSamePeer ? $"the same alerted on {Words.Count(days, "earlier day")}"
            : "the like alerted on an earlier day, with another peer";
        return finding with { Message = $"{finding.Message}; it is a repeat: {repeat}" };
    }

    private void Select(List<Anomaly> grown)
    {
        double threshold = Calibrator.Threshold;
        foreach (Anomaly anomaly in grown)
        {
            if (anomaly.Statistic >= threshold - (anomaly.HasAlerted ? Hysteresis : 0) || anomaly.IsStillCalling)
            {
                _inspector.Release(anomaly);
                _alerting.Add(anomaly);
            }
            else if (anomaly.Statistic >= threshold - Inspector.Margin)
            {
                _inspector.Suspect(anomaly, threshold);
            }
        }

        if (_alerting.Count <= FindingLimit)
            return;

        // Those that have not been reported yet come first, so that every host of a worm gets its turn.
        Anomaly[] kept = [.. _alerting.OrderBy(anomaly => anomaly.HasAlerted).Take(FindingLimit)];
        _alerting.Clear();
        _alerting.AddRange(kept);
    }

    private void Alert(Anomaly anomaly, long time, List<Finding> findings)
    {
        if (anomaly.Statistic < Calibrator.Threshold - Hysteresis && !anomaly.IsStillCalling)
            return;
        if (!anomaly.HasAlerted && _anomalies.ClientBehind(anomaly) is { } client)
            anomaly.Client = client.Behaviour.Host;
        anomaly.HasAlerted = true;
        if (anomaly.PeakStatistic < Calibrator.ClearlyRare && !IsConfirmed(anomaly))
            findings.Add(FindingOf(anomaly));
        else
            Report(OfIdentities(anomaly, Calibrator.Threshold), time, findings);

        if (anomaly is { IsStillCalling: true, IsSignOfCompromise: true })
            _shared.Alerted.Add(anomaly.Contact, anomaly.Stream!.Inputs);
        if (time - anomaly.Onset >= EventTime.From(_context.Options.AcceptAfter)
            && anomaly is { Measure.IsCount: true, IsSignOfCompromise: false } && !IsConfirmed(anomaly))
        {
            ProfileOf(anomaly).Accept(anomaly.Peak, _shared.Clock.Now);
            anomaly.IsAccepted = true;
            if (anomaly.Peer != default)
                _shared.Contacts.AcceptPeer(anomaly.Peer);
        }
    }

    private bool IsConfirmed(Anomaly anomaly) => ConfirmedSince(anomaly.Behaviour) is not null;

    // A finding names a host by the address that it had then.
    private long? ConfirmedSince(Behaviour behaviour) => _confirmed.IsEmpty ? null
        : _confirmed.Since(behaviour) ?? _confirmed.Since(behaviour with { Host = _shared.Directory.AddressOf(behaviour.Host) });

    private Profile ProfileOf(Anomaly anomaly) => _shards.Of(anomaly.Behaviour.Host).Baseline.ProfileOf(anomaly.Behaviour);

    private void WithholdIfImplicated(Anomaly anomaly)
    {
        if (!anomaly.IsAccepted && (anomaly.IsWithheld |= _anomalies.IsImplicated(anomaly)))
        {
            _shards.Of(anomaly.Behaviour.Host).Baseline
                .Withhold(anomaly.Behaviour, (int)((anomaly.Patience + Finding.Quiet) / EventTime.Minute));
        }
    }

    private void End(Anomaly anomaly)
    {
        _inspector.Release(anomaly);
        AddLead(anomaly, Leads);
        Ended?.Invoke(anomaly);
        if (anomaly is (not { IsWithheld: true, IsAccepted: false }) or { Stream: not null, HasAlerted: false }
            || IsConfirmed(anomaly))
            return;

        // From outside, only the use of a server can be a job. A scan or guessing stays an attack, however regular.
        if (anomaly.Behaviour.Direction != Direction.Inbound || anomaly.Measure.Base == Measure.Repeats)
            NoteAlert(anomaly);
        else if (anomaly.Behaviour.IsBackgroundNoise)
            ProfileOf(anomaly).NoteAlert(anomaly.Peak);
    }

    // A channel that is open every working day is no job, nor are uploads without a peer to tell them by.
    private void NoteAlert(Anomaly anomaly)
    {
        bool mayBeJob = anomaly.Kind == AnomalyKind.Upload ? anomaly.PeerKey != 0
            : anomaly.Kind is not (AnomalyKind.CommandChannel or AnomalyKind.Beacon or AnomalyKind.Tunnel or AnomalyKind.DnsTunnel);
        if (ProfileOf(anomaly).NoteAlert(anomaly.Peak, anomaly.Onset, anomaly.PeerKey, mayBeJob, _shared.Clock.Now))
            _shared.Alerted.Remove(anomaly.Contact);
    }

    private void AddLead(Anomaly anomaly, LeadList leads)
    {
        if (anomaly.HasAlerted || anomaly is { IsWithheld: true, Stream: null } || anomaly.IsLesserView
            || _shared.Clock.IsLearning || anomaly.PeakStatistic <= Calibrator.LeastLead(anomaly.Measure)
            || !leads.HasRoomFor(Calibrator.Offset + anomaly.PeakStatistic))
            return;
        Finding finding = FindingOf(anomaly);
        if (!IsSuppressed(finding, anomaly.LastSeen))
            leads.Add(new Lead { Finding = finding, End = anomaly.Until, PerDay = Calibrator.PerDay(anomaly.PeakStatistic) });
    }
}
