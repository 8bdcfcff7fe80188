using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Inbound;

/// <summary>
/// Remembers, for 30 to 60 minutes, what gives a home host reason to be called from outside. It has called the peer itself,
/// as in active FTP or a call, or it is in a peer-to-peer swarm.
/// </summary>
internal sealed class Invitations : IArchived
{
    private const long Generation = 30 * EventTime.Minute;

    // A game or a call has fewer peers on rare ports than this, and a swarm has more within its first minutes.
    private const int Swarm = 12;

    // Mixed into a key to make further facts about the same host.
    private const ulong CalledMark = 1, PeerMark = 2, CountMark = 3, SocketMark = 4;

    private readonly AgingBloomFilter _facts = new(wordsLog2: 17);
    private long _age;

    public void Advance(long age)
    {
        _facts.AgeEvery(Generation, _age, age);
        _age = age;
    }

    /// <summary>Asks for the places that <see cref="NoteOutbound"/> is likeliest to read.</summary>
    public void Prefetch(ReadOnlySpan<Connection> batch)
    {
        foreach (ref readonly Connection connection in batch)
        {
            if (connection.Direction != Direction.Outbound)
                continue;
            _facts.Prefetch(Fingerprint.Of(connection.Source, connection.Destination, CalledMark));
            if (connection.Class.IsRarePorts)
                _facts.Prefetch(Fingerprint.Of(connection.Source, connection.Destination, PeerMark));
        }
    }

    public void NoteOutbound(in Connection connection)
    {
        // A host's resets and ICMP errors are no calls.
        if (connection.Service.Protocol != IpProtocol.Udp && connection.Outcome == Outcome.Unanswered)
            return;
        _facts.Add(Fingerprint.Of(connection.Source, connection.Destination, CalledMark));
        if (!connection.Class.IsRarePorts)
            return;
        NotePeer(connection.Source, connection.Destination);

        // Peer-to-peer programs send their datagrams from the port on which they listen.
        if (connection.Service.Protocol == IpProtocol.Udp && connection.Outcome == Outcome.Answered)
            _facts.Add(Fingerprint.Of(connection.Source, connection.Flow.SourcePort, SocketMark));
    }

    /// <summary>Counts a peer towards a host's swarm, once.</summary>
    public void NotePeer(ulong host, ulong peer)
    {
        if (!_facts.Add(Fingerprint.Of(host, peer, PeerMark)))
            return;

        // Each new peer sets the first mark that is missing. In a full swarm it keeps them all fresh.
        for (int count = 1; count <= Swarm; count++)
        {
            if (!_facts.Contains(CountOf(host, count)))
            {
                _facts.Add(CountOf(host, count));
                return;
            }
        }

        for (int count = 1; count <= Swarm; count++)
            _facts.Add(CountOf(host, count));
    }

    public bool WasCalled(in Connection inbound) =>
        _facts.Contains(Fingerprint.Of(inbound.Destination, inbound.Source, CalledMark));

    public bool IsPeerToPeer(in Connection inbound) => _facts.Contains(CountOf(inbound.Destination, Swarm))
        || _facts.Contains(Fingerprint.Of(inbound.Destination, inbound.Service.Port, SocketMark));

    public void Clear() => _facts.Clear();

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        _facts.Transfer(archive);
    }

    private static ulong CountOf(ulong host, int count) =>
        AgingBloomFilter.Beside(Fingerprint.Of(host, 0, CountMark), (ulong)count);
}
