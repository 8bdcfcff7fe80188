using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network;

/// <summary>
/// Follows the servers, and the uplink, that have answered nobody since known clients began to fail. It marks such failures,
/// which are no fault of the clients, and has the number of those clients judged like any other amount.
/// </summary>
internal sealed class OutageWatch(ShardSet shards, bool reports) : IArchived
{
    private const int Limit = 4096, MostClients = 256;

    // One client that fails may be at fault itself, and a few that fail on one peer say nothing of the uplink.
    private const int FewestClients = 2, FewestPeers = 4;

    // A restart of a service is no outage, and a server that nobody has tried for a while is no longer known to be down.
    private const long ShortestOutage = 30 * EventTime.Second, Forget = 5 * EventTime.Minute;

    // A client that fails more often than this in a step is not just trying again.
    private const int MostRetries = 20;

    // Where most who fail are not known, it is a flood: a Bloom filter takes a few of its forged sources for known ones.
    private const int FailuresPerKnown = 10;

    private readonly KeyedList<Silence> _servers = new();
    private readonly List<Silence> _grown = [];
    private readonly Silence _uplink = new();

    private bool IsUplinkDown => _uplink.Clients.Count >= FewestPeers && _uplink.HasPeers;

    public void Observe(Span<Connection> connections, long now)
    {
        for (int place = 0; place < connections.Length; place++)
        {
            ref Connection connection = ref connections[place];
            if (connection.Flow is { IsLate: true, Continued: true })
                continue;
            if (connection.Outcome == Outcome.Unanswered)
                Fail(ref connection, place);
            else if (connection is { Outcome: Outcome.Answered, IsStart: true })
                Answer(connection);
        }

        foreach (Silence silence in _grown)
        {
            bool isDown =
                silence == _uplink ? IsUplinkDown : !(IsUplinkDown && silence.Behaviour.Direction == Direction.Outbound);
            long known = connections[silence.Place].Flow is { IsLate: true } latest ? latest.Start : now;
            if (reports && isDown && silence.IsOutage && known - silence.Since >= ShortestOutage)
            {
                silence.Judged = silence.Clients.Count;
                Report(silence);
            }

            silence.InStep = 0;
        }

        _grown.Clear();
    }

    public void Expire(long time)
    {
        _servers.RemoveAll(silence => time - silence.Last > Forget && End(silence));
        if (time - _uplink.Last > Forget)
            End(_uplink);
    }

    public void Transfer(Archive archive)
    {
        _servers.Transfer(archive);
        _uplink.Transfer(archive);
    }

    private static ulong KeyOf(in Connection connection) => Fingerprint.Of(connection.Destination, 0, connection.Service.Code);

    private void Report(Silence silence)
    {
        Shard shard = shards.Of(silence.Behaviour.Host);
        if (shard.Baseline.RateCount(silence.Behaviour, silence.Judged) is not { } rating)
            return;
        shard.Observations.Add(new Observation
        {
            Behaviour = silence.Behaviour,
            Since = silence.Since,
            Amount = silence.Judged,
            Connection = silence.Place,
            Rating = rating,
        });
    }

    // A connection that is logged during an outage may have been answered before it.
    private void Answer(in Connection connection)
    {
        long time = connection.Flow.IsLate ? connection.Flow.Start : long.MaxValue;
        if (connection.Direction == Direction.Outbound && _uplink.Failures > 0 && time >= _uplink.Since)
            End(_uplink);
        if (_servers.Count > 0 && _servers.Find(KeyOf(connection)) is { } silence && time >= silence.Since)
            End(silence);
    }

    private void Fail(ref Connection connection, int place)
    {
        // Logs, voice and errors go one way by design, and only a first packet that is not answered shows a failure.
        bool isKnown = connection.Has(Familiarity.KnownContact) && !connection.Flow.Continued;
        Silence? server = _servers.Count > 0 ? _servers.Find(KeyOf(connection)) : null;
        if (server is null && isKnown && _servers.Count < Limit)
            server =
                _servers.Add(new Silence { Id = KeyOf(connection), Behaviour = Behaviour.Of(Measure.Unreachable, connection) });
        if (server is not null && Count(server, connection, connection.Source, isKnown, place))
            connection.Familiarity |= Familiarity.DuringOutage;
        if (connection.Direction != Direction.Outbound)
            return;
        _uplink.Behaviour = new Behaviour(default, Measure.Unreachable.Id, Direction.Outbound, default);
        if (Count(_uplink, connection, connection.Contact, isKnown, place) && IsUplinkDown)
            connection.Familiarity |= Familiarity.DuringOutage;
    }

    // Returns whether the failure is one of an outage.
    private bool Count(Silence silence, in Connection connection, ulong client, bool isKnown, int place)
    {
        if (!isKnown && silence.Failures == 0)
            return false;
        if (silence.Failures++ == 0)
            (silence.Since, silence.FirstPeer) = (connection.Flow.Start, connection.Destination);
        if (silence.InStep++ == 0)
            _grown.Add(silence);
        (silence.Last, silence.Place) = (connection.Flow.Start + (connection.Lag * EventTime.Second), place);
        if (isKnown)
        {
            silence.Known++;
            silence.HasPeers |= connection.Destination != silence.FirstPeer;
            if (silence.Clients.Count < MostClients && !silence.Clients.Contains(client))
                silence.Clients.Add(client);
        }

        return silence.IsOutage && silence.InStep <= MostRetries * silence.Clients.Count;
    }

    private bool End(Silence silence)
    {
        if (silence.Judged > 0)
            shards.Of(silence.Behaviour.Host).Baseline.Learn(silence.Behaviour, silence.Judged);
        (silence.Failures, silence.Known, silence.Judged, silence.HasPeers) = (0, 0, 0, false);
        silence.Clients.Clear();
        return true;
    }

    private sealed class Silence : IKeyed, IArchived
    {
        public readonly List<ulong> Clients = [];
        public Behaviour Behaviour;
        public ulong Id, FirstPeer;
        public long Since, Last, Failures, Known;
        public int Judged, InStep, Place;
        public bool HasPeers;

        public ulong Key => Id;

        public bool IsOutage => Clients.Count >= FewestClients && Known * FailuresPerKnown >= Failures;

        public void Transfer(Archive archive)
        {
            Behaviour = Behaviour.Pass(archive);
            archive.Value(ref Id);
            archive.Value(ref FirstPeer);
            archive.Value(ref Since);
            archive.Value(ref Last);
            archive.Value(ref Failures);
            archive.Value(ref Known);
            archive.Value(ref Judged);
            archive.Value(ref HasPeers);
            archive.List(Clients, archive.Pass);
        }
    }
}
