using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Remembers what has been tried, answered or not, in Bloom filters of fixed size. It depends on nothing but the flows, so it
/// can run ahead of the tests.
/// </summary>
internal sealed class TryMemory
{
    // Each filter remembers for one to two of its generations.
    private const long PeerGeneration = 7 * EventTime.Day, TryGeneration = 15 * EventTime.Minute;

    // Longer than the pauses between a SYN's retries, which double up to about half a minute.
    private const long RetryGeneration = EventTime.Minute;

    /// <summary>Contacts, and the outside hosts that have sent UDP to a home host.</summary>
    public AgingBloomFilter Tried { get; } = new(wordsLog2: 17);

    /// <summary>Unanswered SYNs, by contact and source port.</summary>
    public AgingBloomFilter Attempts { get; } = new(wordsLog2: 14);

    /// <summary>The outside hosts and domains that anybody at home has called.</summary>
    public AgingBloomFilter Peers { get; } = new(wordsLog2: 19);

    /// <summary>The baseline's age.</summary>
    public long Age { get; set; }

    /// <summary>Moves on to a later age, and forgets what has not been seen for long.</summary>
    public void Advance(long age)
    {
        Attempts.AgeEvery(RetryGeneration, Age, age);
        Tried.AgeEvery(TryGeneration, Age, age);
        Peers.AgeEvery(PeerGeneration, Age, age);
        Age = age;
    }

    /// <summary>Marks the retries, second tries and first calls among a few connections, and remembers them.</summary>
    public void Recall(Span<Connection> batch)
    {
        foreach (ref readonly Connection connection in batch)
        {
            Tried.Prefetch(connection.Contact);
            if (connection.Direction == Direction.Outbound)
                Peers.Prefetch(connection.Destination);
            if (connection.Name is not null)
                Peers.Prefetch(connection.Peer);
        }

        foreach (ref Connection connection in batch)
        {
            if (connection.Flow.Continued || IsRetry(connection))
                connection.Familiarity |= Familiarity.Continued;
            if (!Tried.Add(connection.Contact))
                connection.Familiarity |= Familiarity.TriedLately;
            if (connection is { Service.Protocol: IpProtocol.Tcp, Outcome: not Outcome.Unanswered })
                RecallData(ref connection);
            if (connection.Direction == Direction.Outbound)
                connection.IsFirstCall = IsFirstCall(connection);
            else if (connection is { Direction: Direction.Inbound, Service.Protocol: IpProtocol.Udp })
                Tried.Add(AgingBloomFilter.Beside(connection.Source, connection.Destination));
        }
    }

    public void Interrupt()
    {
        Tried.Clear();
        Attempts.Clear();
    }

    // Data is a connection larger than any login, or one on which only one side sends, as in FTP, where either may open it.
    private void RecallData(ref Connection connection)
    {
        if (connection.Direction == Direction.Internal)
            return;
        ulong pair = Fingerprint.Of(connection.Source ^ connection.Destination, 0, 0);
        bool isInbound = connection.Direction == Direction.Inbound;

        // Without byte counts, only a second service between the two shows it.
        if (connection.Flow.Has(FlowFields.Bytes)
            ? connection.Flow.IsOneWayTransfer() || (isInbound && !connection.Flow.IsLoginSized())
            : !connection.Has(Familiarity.TriedLately) && !Tried.Add(AgingBloomFilter.Beside(pair, 1)))
            Tried.Add(pair);
        if (isInbound && Tried.Contains(pair))
            connection.Familiarity |= Familiarity.MovedData;
    }

    // Some sensors log each retry of a SYN as a connection of its own.
    private bool IsRetry(in Connection connection) =>
        connection is { Outcome: Outcome.Unanswered, Flow: { Protocol: IpProtocol.Tcp, SourcePort: > 0, ReplyPackets: 0 } }
        && connection.Flow.TcpFlags == TcpBits.Syn
        && !Attempts.Add(Fingerprint.Of(connection.Contact, connection.Flow.SourcePort, 0))
        && Tried.Contains(connection.Contact);

    // A peer that has just sent this host UDP was introduced to it, as in a call or file sharing, and is no discovery.
    private bool IsFirstCall(in Connection connection) => IsNewPeer(connection) && Age >= ContactMemory.WarmUp
        && !connection.Has(Familiarity.FromLearning)
        && !Tried.Contains(AgingBloomFilter.Beside(connection.Destination, connection.Source));

    // A familiar domain is known at any address that DNS gives for it. That a client merely claims it clears no new address.
    private bool IsNewPeer(in Connection connection)
    {
        bool isNewAddress = Peers.Add(connection.Destination);
        if (connection.Name is null)
            return isNewAddress;
        return Peers.Add(connection.Peer) && (connection.Facts.Has(NameFacts.Familiar)
            ? isNewAddress && !connection.Facts.Has(NameFacts.Confirmed)
            : isNewAddress || connection.Facts.Has(NameFacts.DomainsAreLearned));
    }
}
