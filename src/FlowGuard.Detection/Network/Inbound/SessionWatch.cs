using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Connections.Pairing;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Inbound;

/// <summary>
/// Reports a session from outside to a workstation that has not served the outside, on a network whose workstations do not.
/// It only reads the baseline, and takes no part in calibration.
/// </summary>
internal sealed class SessionWatch(DetectionOptions options, SharedBaseline baseline, ShardSet shards) : IArchived
{
    /// <summary>The version of what <see cref="TransferSessions"/> saves. Below 3, a filter would read an old layout.</summary>
    public const int Version = 3;

    private const int SessionLimit = 16_384, HostLimit = 65_536;
    private const int ForgetHostAfter = 30 * 24 * 60;

    // A host that has made fewer connections may be a server that is seldom used.
    private const int FewestMade = 10;

    // It is normal here once two workstations and one in twenty serve the outside, or three in the host's own subnet.
    private const int FewestServing = 2, CommonShare = 20, FewestNeighbours = 3;

    private readonly bool _isEnabled = options.IsEnabled(DetectorNames.Inbound);
    private readonly KeyedList<Exposure> _hosts = new();
    private readonly KeyedList<Session> _sessions = new();
    private readonly Invitations _invitations = new();

    // A baseline from before this detector has yet to learn who serves the outside. -1 until the first step.
    private long _learnsUntil = -1;
    private long _shed;
    private bool _isLearning;

    /// <summary>The sessions that have alerted and go on.</summary>
    public IEnumerable<Session> Open => _sessions.All.Where(session => session.State == SessionState.Alerted);

    /// <summary>Takes a session that has alerted and is over.</summary>
    public Action<Session>? Ended { get; set; }

    private int Now => baseline.Clock.Now;

    /// <summary>Takes a step's connections before the shards have counted them.</summary>
    public void Observe(in Step step, ReadOnlySpan<Connection> connections, List<Finding> findings)
    {
        if (!_isEnabled)
            return;
        if (_learnsUntil < 0)
            _learnsUntil = step.Learning ? 0 : step.Age + EventTime.From(options.Learning);
        _isLearning = step.Learning || step.Age < _learnsUntil;
        _invitations.Advance(step.Age);
        HostPart part = shards.Part ?? HostPart.All;
        for (int place = 0; place < connections.Length; place++)
        {
            if (place % Cache.Batch == 0)
                _invitations.Prefetch(Cache.BatchAt(connections, place));
            ref readonly Connection connection = ref connections[place];
            if (connection.Direction == Direction.Outbound && part.Has(connection.Source))
                _invitations.NoteOutbound(connection);
            else if (connection is { Direction: Direction.Inbound, ToHome: true, Outcome: Outcome.Answered }
                && part.Has(connection.Destination))
                Observe(connection, findings);
        }

        if (step.End % EventTime.Minute == 0)
            Expire(step.End - Finding.Quiet);
        if (step.End % EventTime.Hour == 0)
            _hosts.RemoveAll(host => Now - host.LastAnswered > ForgetHostAfter);
    }

    public void Interrupt()
    {
        Expire(long.MaxValue);
        _invitations.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "inbound_sessions", _sessions.Count, High: SessionLimit));
        readings.Add(new Reading(ReadingKind.Count, "inbound_sessions_shed", _shed));
    }

    /// <summary>What has been learned.</summary>
    public void Transfer(Archive archive)
    {
        archive.Value(ref _learnsUntil);
        _hosts.Transfer(archive);
    }

    /// <summary>What only a state has.</summary>
    public void TransferSessions(Archive archive)
    {
        _sessions.Transfer(archive);
        _invitations.Transfer(archive);
    }

    private static bool AreNeighbours(Address a, Address b) =>
        a.IsV4 == b.IsV4 && (a.IsV4 ? a.Low >> 8 == b.Low >> 8 : a.High == b.High);

    private void Observe(in Connection connection, List<Finding> findings)
    {
        Exposure? host = _hosts.Find(connection.Destination) ?? Meet(connection);
        if (host is null)
            return;
        host.LastAnswered = Now;
        if (host.Serves)
            return;

        // Any scanner gets a short answer over TCP.
        if (connection.Service.Protocol == IpProtocol.Udp || connection.Flow.Duration >= LongFlowSplitter.Piece)
            _invitations.NotePeer(connection.Destination, connection.Source);
        if (connection.Service.Protocol != IpProtocol.Tcp || Follow(connection) is not { } session)
            return;
        if (session.State == SessionState.Undecided && session.IsBeyondLogin)
            Decide(session, host, connection);
        if (session.State == SessionState.Alerted)
            findings.Add(session.ToFinding());
    }

    private Exposure? Meet(in Connection connection)
    {
        Address address = connection.Flow.Destination;
        if (_hosts.Count < HostLimit)
            return _hosts.Add(new Exposure { Host = address, WasWorkstation = !_isLearning && IsWorkstation(address) });
        _shed++;
        return null;
    }

    // Null where its start was not seen, or may have been the home host's doing.
    private Session? Follow(in Connection connection)
    {
        ref readonly Flow flow = ref connection.Seen;
        ulong ports = ((ulong)flow.SourcePort << 16) | flow.DestinationPort;
        ulong key = Fingerprint.Of(connection.Source, connection.Destination, ports);
        Session? session = _sessions.Find(key);
        if (session is not null && flow.Continued)
        {
            session.Add(flow);
            return session;
        }

        // What was going on when learning began counts where the ports show who serves.
        bool isOpening = !flow.Continued && flow.SamplingRate <= 1 && !Initiator.IsInDoubt(flow);
        if (!(isOpening || (_isLearning && Initiator.ServerFirst(flow) <= -Initiator.ByRange)))
            return null;
        if (session is null)
        {
            if (_sessions.Count >= SessionLimit)
                MakeRoom();
            session = _sessions.Add(new Session { Key = key });
        }

        session.Whole = flow;
        session.State = _invitations.WasCalled(connection) ? SessionState.Harmless : SessionState.Undecided;
        return session;
    }

    private void Decide(Session session, Exposure host, in Connection connection)
    {
        if (!_isLearning && session.Extent < 1)
        {
            host.NoteTransfer(Now);
            return;
        }

        session.State = SessionState.Harmless;
        if (!_isLearning && _invitations.IsPeerToPeer(connection))
            return;
        if (_isLearning || (host.Alerts == 0 && !host.WasWorkstation && !IsWorkstation(host.Host)))
        {
            host.Serves = true;
            return;
        }

        bool isCommon = IsCommon(session, host);
        host.Serves = isCommon && host.Alerts == 0;
        if (isCommon)
            return;
        session.State = SessionState.Alerted;
        session.Earlier = host.Alerts++;
        host.WasWorkstation = true;
    }

    // Whether hosts like this one serve the outside. Sessions that have alerted are no precedent.
    private bool IsCommon(Session session, Exposure host)
    {
        int neighbours = 0;
        session.OthersServing = 0;
        foreach (Exposure other in _hosts.Span)
        {
            if (!other.Serves || !IsWorkstation(other.Host))
                continue;
            session.OthersServing++;
            if (AreNeighbours(other.Host, host.Host) && ++neighbours >= FewestNeighbours)
                return true;
        }

        session.Others = shards.All.Sum(
            shard => shard.Baseline.Hosts.Count(other => other.Address != host.Host && IsWorkstation(other)));
        return session.OthersServing >= FewestServing && session.OthersServing * CommonShare >= session.Others;
    }

    private bool IsWorkstation(Address host) => shards.Of(host).Baseline.FindHost(host) is { } known && IsWorkstation(known);

    private bool IsWorkstation(HomeHost host) => host.Made >= FewestMade && host.RoleAt(Now) == Role.Workstation;

    private void Expire(long before)
    {
        foreach (Session session in Open.Where(session => session.End < before))
            Ended?.Invoke(session);
        _sessions.RemoveAll(session => session.End < before);
    }

    // Probes and logins are the smallest, so a flood of them cannot push out a session.
    private void MakeRoom()
    {
        HashSet<Session> least =
            [.. _sessions.All.OrderBy(session => (session.State == SessionState.Alerted, session.Data)).Take(SessionLimit / 2)];
        _shed += _sessions.RemoveAll(least.Contains);
    }
}
