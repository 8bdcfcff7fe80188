using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>How far the inspection of an anomaly has come. Saved states hold the numbers.</summary>
internal enum Inspection : byte
{
    None = 0,

    /// <summary>Waits for, or is under, close inspection.</summary>
    Pending = 1,

    /// <summary>Inspection found nothing wrong; only the full threshold can still raise an alert.</summary>
    Cleared = 2,
    Confirmed = 3,
}

/// <summary>
/// One episode in which a behaviour is unusual, from its first observation until it has been quiet for a while.
/// </summary>
internal sealed class Anomaly : IKeyed, IArchived
{
    public Behaviour Behaviour;

    /// <summary>The other host, for a measure that is kept per peer.</summary>
    public Address Peer;

    /// <summary>Where the host is a resolver: the client whose queries it passed on.</summary>
    public Address Client;

    public long Onset, LastSeen;

    /// <summary>The same as <see cref="LastSeen"/>, but by its flows' own times where they came late.</summary>
    public long Until;

    /// <summary>When the last of the flows that were seen of it ends.</summary>
    public long End;

    /// <summary>The contact of its latest connection.</summary>
    public ulong Contact;

    /// <summary>Whether its total is a lower bound, as where some interval in it was too ordinary to be told.</summary>
    public bool HasGaps;

    /// <summary>The amount of the open interval or run, and the largest.</summary>
    public float Current, Peak;

    public float OwnMost, PeersMost;
    public bool HasAlertedBefore, WasAnswered;

    /// <summary>The latest and the highest score.</summary>
    public float Score, PeakScore = float.NegativeInfinity;

    /// <summary>The calibrated rarity of the highest score.</summary>
    public float Rarity;

    /// <summary>The latest and the highest evidence against the host, with this anomaly as the main one.</summary>
    public float Statistic, PeakStatistic = float.NegativeInfinity;

    /// <summary>The score at which it became clearly rare, which is all that the calibration learns of its size.</summary>
    public float ScoreAtAlert = float.PositiveInfinity;

    /// <summary>Whether a stronger anomaly of the host had the same measure, the same peer, or merely the same time.</summary>
    public bool IsRepeat, IsLesserView, IsOutranked;

    public bool HasAlerted;

    /// <summary>Whether it was judged with no baseline. Its judge knows that, so it is not saved.</summary>
    public bool IsOfOpening;

    /// <summary>Whether it is part of an incident and so not learned, and whether it has lasted long enough to be.</summary>
    public bool IsWithheld, IsAccepted;

    public Inspection Inspection;

    /// <summary>The latest flow that added to it.</summary>
    public Flow Sample;

    /// <summary>The latest peer that had a name or was reached through a proxy, or the main one of several.</summary>
    public Address NamedPeer;

    public PeerName? Name;

    /// <summary>The inside proxy through which that peer was reached, if any.</summary>
    public Address Proxy;

    /// <summary>Its peers, services and flows, for as long as it has been inspected.</summary>
    public FlowDetail? Detail;

    /// <summary>For a conversation: what it was scored by at about its peak, or lately where it has alerted.</summary>
    public StreamEvidence? Stream;

    private AnomalyKind _streamKind;
    private long _since;
    private double _earlier;

    public ulong Key { get; private set; }

    public Measure Measure => Behaviour.Measure;

    public AnomalyKind Kind => Stream is null ? Measure.Kind : _streamKind;

    /// <summary>
    /// Whether it is a conversation with a new peer that has alerted, and so is reported for as long as it goes on.
    /// </summary>
    public bool IsStillCalling => HasAlerted && Stream is not null && (IsOfOpening || Stream.Inputs.Get(Input.IsNew) > 0);

    /// <summary>Whether a home host does what a compromised one would, so that it does not become normal by lasting.</summary>
    public bool IsSignOfCompromise => Behaviour.Direction != Direction.Inbound && !Measure.IsOfResponder
        && (Stream is not null || Measure.IsOfLookups || Measure.Evidence == AnomalyKind.Upload
            || Measure.Base == Measure.Recipients || Kind == AnomalyKind.PasswordGuessing
            || (Measure.IsOfFailures && Kind is AnomalyKind.HostScan or AnomalyKind.PortScan));

    /// <summary>The fingerprint of its one peer or main peer, by domain where that has a name; 0 where it has many.</summary>
    public ulong PeerKey => (Measure.IsPerPeer ? Peer : Detail?.MainPeer) is not { } peer ? 0
        : Name is not null && (Stream is not null || Measure.IsOfLookups || peer == NamedPeer) ? Name.DomainKey
        : Fingerprint.Of(peer);

    /// <summary>The amount below which none is remembered.</summary>
    public float Notable => Measure.Notable(Behaviour.Direction);

    public ulong SuspectKey => Suspect.KeyOf(Behaviour.Host, Measure.IsOfResponder);

    /// <summary>The sum over its intervals or runs.</summary>
    public double Total => _earlier + Current;

    /// <summary>How long it may be quiet and still be one episode.</summary>
    public long Patience => Stream is { } stream
        ? Math.Max(IsStillCalling ? SymbolStream.KeepNew : Finding.Quiet, SymbolStream.LongestPause(stream.Pause))
        : (Measure.IsSlow ? 20 : 10) * EventTime.Minute;

    // One address may serve many domains, and a proxy serves them all.
    public static ulong KeyOf(Behaviour behaviour, Address peer, PeerName? name) =>
        Fingerprint.Of(behaviour.Key, Fingerprint.Of(peer), behaviour.Measure.IsOfStreams ? name?.DomainKey ?? 0 : 0);

    public static Anomaly Begin(in Observation first, PeerName? name) => new()
    {
        Behaviour = first.Behaviour,
        Peer = first.Peer,
        Key = KeyOf(first.Behaviour, first.Peer, name),
        Onset = first.Since,
        _since = first.Since,
    };

    public void Take(in Observation seen, in Connection connection, long now)
    {
        End = Math.Max(End, connection.Flow.Start + connection.Flow.Duration);
        Contact = connection.Contact;
        AddAmount(seen);
        Until = Math.Max(Until, connection.Flow.IsLate ? connection.Flow.Start + connection.Flow.Duration : now);

        // Late flows give a step several intervals or tests, of which the rarest stands for it.
        float least = LastSeen == now && (connection.Flow.IsLate || Sample.IsLate) ? Score : float.NegativeInfinity;
        (Score, OwnMost, PeersMost, bool hasAlerted) = seen.Rating;
        Score = Math.Max(Score, least);
        PeakScore = Math.Max(PeakScore, Score);
        LastSeen = now;
        HasAlertedBefore |= hasAlerted;
        WasAnswered |= connection.Outcome != Outcome.Unanswered || connection.Has(Familiarity.KnownContact);
        Sample = connection.Flow;
        NoteName(connection);
        if (seen.Stream is { } stream && (HasAlerted || Score >= PeakScore - 1))
            Take(stream, seen.Since, connection);
    }

    public void NoteName(in Connection connection)
    {
        Address peer = connection.Flow.Destination;
        if ((connection.Name is null && !connection.Has(Familiarity.ToProxy | Familiarity.FromProxy))
            || (Stream is null && peer != NamedPeer && NamedPeer == Detail?.MainPeer))
            return;
        NamedPeer = peer;
        Name = connection.Name;
        Proxy = connection.Has(Familiarity.ToProxy) ? peer
            : connection.Has(Familiarity.FromProxy) ? connection.Seen.Source
            : default;
    }

    /// <summary>A copy that takes a few hundred bytes, where the detail can take thousands.</summary>
    public Anomaly WithoutDetail()
    {
        var copy = (Anomaly)MemberwiseClone();
        copy.Detail = null;
        return copy;
    }

    public void Transfer(Archive archive)
    {
        Behaviour = Behaviour.Pass(archive);
        archive.Value(ref Peer);
        archive.Value(ref Client);
        archive.Value(ref Onset);
        archive.Value(ref LastSeen);

        // Formats 2 and 3 had a pause here, which is never negative. The reports of their shards may still be on the way.
        bool isCurrent = archive.Pass(-1L) < 0;
        Until = isCurrent ? archive.Pass(Until) : LastSeen;
        if (isCurrent)
        {
            Name = PeerName.Pass(archive, Name);
            archive.Value(ref End);
            archive.Value(ref Contact);
            archive.Value(ref HasGaps);
            archive.Value(ref NamedPeer);
            archive.Value(ref Proxy);
        }

        Key = KeyOf(Behaviour, Peer, Name);
        archive.Value(ref _since);
        archive.Value(ref _earlier);
        archive.Value(ref Current);
        archive.Value(ref Peak);
        archive.Value(ref OwnMost);
        archive.Value(ref PeersMost);
        archive.Value(ref HasAlertedBefore);
        archive.Value(ref WasAnswered);
        archive.Value(ref Score);
        archive.Value(ref PeakScore);
        archive.Value(ref Rarity);
        archive.Value(ref Statistic);
        archive.Value(ref PeakStatistic);
        archive.Value(ref ScoreAtAlert);
        archive.Value(ref IsRepeat);
        archive.Value(ref IsLesserView);
        archive.Value(ref IsOutranked);
        archive.Value(ref HasAlerted);
        archive.Value(ref IsWithheld);
        archive.Value(ref IsAccepted);
        archive.Value(ref Inspection);
        archive.Value(ref Sample);
        archive.Optional(ref Detail);
        if (!Measure.IsOfStreams)
            return;
        (Stream ??= new StreamEvidence()).Transfer(archive);
        archive.Value(ref _streamKind);
    }

    private void AddAmount(in Observation seen)
    {
        Peak = Math.Max(Peak, seen.Amount);
        Onset = Measure.IsCount ? Math.Min(Onset, seen.Since) : Onset;
        if (seen.Added is { } added)
        {
            HasGaps |= Until > 0 && seen.Since - Until > seen.Interval / 2;
            _earlier += added;
            return;
        }

        if (Measure.IsCount ? seen.Since != _since : seen.Since > _since)
        {
            HasGaps |= seen.Interval > 0 && seen.Since / seen.Interval > (_since / seen.Interval) + 1
                && !(Sample.IsLate && seen.Since <= Until);
            _earlier = Total;
            _since = seen.Since;
            Current = 0;
        }

        Current = Math.Max(Current, seen.Amount);
    }

    // What an alert has called a conversation stands, although a command channel may yet show a beat. In a long one some window
    // does by chance, so most of it must have.
    private void Take(StreamEvidence stream, long onset, in Connection connection)
    {
        AnomalyKind kind = ConversationKind.Of(stream, connection.Service, connection.Direction);
        if (Measure == Measure.Divergence && kind is not (AnomalyKind.DnsTunnel or AnomalyKind.Tunnel))
            kind = AnomalyKind.BehaviourChange;
        if (!HasAlerted || ((_streamKind, kind) is (AnomalyKind.CommandChannel, AnomalyKind.Beacon)
            && 2 * stream.Totals.Steady > stream.Totals.Spaced))
            _streamKind = kind;
        Onset = HasAlerted ? Onset : onset;
        Stream = stream;
    }
}
