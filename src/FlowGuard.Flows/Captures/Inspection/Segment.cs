using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>A TCP segment or UDP datagram of a conversation.</summary>
internal readonly ref struct Segment
{
    private const int ShortestTcpHeader = 20;

    private readonly ref readonly Packet _packet;
    private readonly ReadOnlySpan<byte> _header;

    /// <param name="frame">The frame.</param>
    /// <param name="packet">What it was decoded to.</param>
    /// <param name="sender">0 for the conversation's lower end, 1 for the upper.</param>
    public Segment(in Frame frame, ref readonly Packet packet, int sender)
    {
        _packet = ref packet;
        _header = packet.PayloadIn(frame.Data);
        int headerLength = packet.Protocol != IpProtocol.Tcp ? Transport.UdpHeader
            : !HasSequenceNumbers || _header[12] >> 4 < ShortestTcpHeader / 4 ? packet.PayloadLength
            : (_header[12] >> 4) * 4;
        Payload = _header.After(headerLength);
        Length = Math.Max(0, packet.PayloadLength - headerLength);
        Time = frame.Time;
        End = (byte)(1 << sender);
    }

    public long Time { get; }

    /// <summary>The sender, as a bit.</summary>
    public byte End { get; }

    /// <summary>As much of the payload as was captured.</summary>
    public ReadOnlySpan<byte> Payload { get; }

    /// <summary>The payload's length as sent.</summary>
    public int Length { get; }

    public bool IsCut => Payload.Length < Length;

    public bool IsSyn => (_packet.TcpFlags & TcpBits.Syn) != 0;

    public bool IsAck => (_packet.TcpFlags & TcpBits.Ack) != 0;

    public bool HasSequenceNumbers => _header.Length >= ShortestTcpHeader;

    /// <summary>That of the payload's first byte, which comes after the number that a SYN takes.</summary>
    public uint Sequence => _header.U32(4) + (IsSyn ? 1u : 0);

    public uint Acknowledged => _header.U32(8);

    public ushort SourcePort => _packet.SourcePort;

    public ushort DestinationPort => _packet.DestinationPort;

    /// <summary>A record in which the sender is the client.</summary>
    public NameRecord FromClient(NameSource source, long time, in DomainName name) => new()
    {
        Time = time,
        Source = source,
        Client = _packet.Source,
        Peer = _packet.Destination,
        Protocol = _packet.Protocol,
        ClientPort = SourcePort,
        PeerPort = DestinationPort,
        Name = name,
    };

    /// <summary>A record in which the receiver is the client.</summary>
    public NameRecord ToClient(NameSource source, long time, in DomainName name) => new()
    {
        Time = time,
        Source = source,
        Client = _packet.Destination,
        Peer = _packet.Source,
        Protocol = _packet.Protocol,
        ClientPort = DestinationPort,
        PeerPort = SourcePort,
        Name = name,
    };
}
