using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Makes a record of each DHCP ACK, with the name that its client gave when it asked.</summary>
internal sealed class DhcpLeases(FlowSink emit)
{
    /// <summary>The most names, and the most leases that wait for one.</summary>
    public const int Limit = 1 << 14;

    // A file is read a conversation at a time, and the request is of another one, which may be read after the ACK's.
    private const long Wait = EventTime.Second;

    private readonly Dictionary<Address, DomainName> _names = [];
    private readonly Queue<NameRecord> _leases = [];

    public void Add(in Segment segment)
    {
        if (!DhcpMessage.TryRead(segment.Payload, out DhcpMessage message) || message.Mac == 0)
            return;
        if (message.IsRequest && !message.HostName.IsEmpty)
        {
            if (_names.Count == Limit)
            {
                Flush();
                _names.Clear();
            }

            _names[new Address(0, message.Mac)] = message.HostName;
        }
        else if (message.Leased is { } address)
        {
            if (_leases.Count == Limit)
                EmitOldest();
            _leases.Enqueue(new NameRecord
            {
                Time = segment.Time,
                Source = NameSource.Lease,
                Client = address,
                Mac = message.Mac,
                Name = message.HostName,
            });
        }
    }

    public void Expire(long now)
    {
        while (_leases.TryPeek(out NameRecord oldest) && (now - oldest.Time >= Wait || oldest.Time - now >= EventTime.Minute))
            EmitOldest();
    }

    public void Flush()
    {
        while (_leases.Count > 0)
            EmitOldest();
    }

    private void EmitOldest()
    {
        NameRecord lease = _leases.Dequeue();
        emit((lease with { Name = _names.GetValueOrDefault(lease.Peer, lease.Name) }).ToFlow());
    }
}
