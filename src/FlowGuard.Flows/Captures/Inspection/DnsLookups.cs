using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Makes records of DNS messages. A response has its query's time, and an unanswered query has one too.</summary>
internal sealed class DnsLookups(FlowSink emit)
{
    /// <summary>The latest queries that are remembered. An older one that still waits counts as unanswered.</summary>
    public const int Limit = 1 << 16;

    // Clients have given up or asked again by then.
    private const long Patience = 10 * EventTime.Second;

    private readonly Dictionary<Exchange, Query> _waiting = [];
    private readonly Queue<(Exchange Exchange, long Time)> _byAge = [];

    public void Add(in Segment segment, ReadOnlySpan<byte> bytes)
    {
        if (!DnsMessage.TryRead(bytes, out DnsMessage message))
            return;
        if (message.IsResponse && segment.SourcePort == DnsMessage.Port)
            AddResponse(segment.ToClient(NameSource.Lookup, segment.Time, message.Question), ref message);
        else if (!message.IsResponse && segment.DestinationPort == DnsMessage.Port && !message.Question.IsEmpty)
            AddQuery(segment.FromClient(NameSource.Lookup, segment.Time, message.Question), message.Id);
    }

    public void Expire(long now)
    {
        // The clock of merged captures can jump back.
        while (_byAge.TryPeek(out var oldest) && (now - oldest.Time >= Patience || oldest.Time - now >= EventTime.Minute))
            ForgetOldest();
    }

    public void Flush()
    {
        while (_byAge.Count > 0)
            ForgetOldest();
    }

    private void AddQuery(in NameRecord query, ushort id)
    {
        if (_byAge.Count == Limit)
            ForgetOldest();
        var exchange = Exchange.Of(query, id);
        if (!_waiting.TryAdd(exchange, new Query(query.Time, query.Name)))
        {
            // Simple clients give every query the same ID. With the same name too, it is a repeat.
            if (_waiting[exchange].Name == query.Name)
                return;
            GiveUp(exchange, _waiting[exchange]);
            _waiting[exchange] = new Query(query.Time, query.Name);
        }

        _byAge.Enqueue((exchange, query.Time));
    }

    private void AddResponse(NameRecord lookup, ref DnsMessage message)
    {
        var exchange = Exchange.Of(lookup, message.Id);
        if (_waiting.Remove(exchange, out Query query))
        {
            if (lookup.Name.IsEmpty || lookup.Name == query.Name)
                lookup = lookup with { Time = query.Time, Name = query.Name };
            else
                _waiting.Add(exchange, query);
        }

        if (lookup.Name.IsEmpty)
            return;
        emit((lookup with { Result = message.Result }).ToFlow());
        while (message.TryTakeAddress(out Address address))
        {
            emit(new NameRecord
            {
                Time = lookup.Time,
                Source = NameSource.Answer,
                Client = lookup.Client,
                Peer = address,
                Name = lookup.Name,
            }.ToFlow());
        }
    }

    private void ForgetOldest()
    {
        (Exchange exchange, long time) = _byAge.Dequeue();
        if (_waiting.TryGetValue(exchange, out Query query) && query.Time == time && _waiting.Remove(exchange))
            GiveUp(exchange, query);
    }

    private void GiveUp(in Exchange exchange, in Query query) => emit(new NameRecord
    {
        Time = query.Time,
        Source = NameSource.Lookup,
        Client = exchange.Client,
        Peer = exchange.Resolver,
        Protocol = exchange.Protocol,
        ClientPort = exchange.Port,
        PeerPort = DnsMessage.Port,
        Name = query.Name,
    }.ToFlow());

    private readonly record struct Query(long Time, DomainName Name);

    private readonly record struct Exchange(Address Client, Address Resolver, ushort Port, ushort Id, byte Protocol)
    {
        public static Exchange Of(in NameRecord lookup, ushort id) =>
            new(lookup.Client, lookup.Peer, lookup.ClientPort, id, lookup.Protocol);

        public override int GetHashCode() => SeededHash.Of(Client, Resolver, ((ulong)Port << 16) | Id);
    }
}
