using System.Net.NetworkInformation;
using FlowGuard.Flows;
using PacketDotNet;
using PacketDotNet.Utils;

namespace FlowGuard.Simulation;

/// <summary>The packets of one simulated flow, evenly spaced, which add up to exactly its counters.</summary>
/// <param name="flow">The flow.</param>
/// <param name="request">How the initiator's payload begins. The rest is zeros.</param>
/// <param name="reply">The same for the responder.</param>
/// <param name="macOf">The MAC that goes with an address.</param>
internal sealed class PacketScript(Flow flow, byte[] request, byte[] reply, Func<Address, PhysicalAddress> macOf)
{
    private readonly Side _initiator = new(flow, flow.Packets, flow.Bytes, Connections.InitiatorControlPackets, request);
    private readonly Side _responder = new(flow, flow.ReplyPackets, flow.ReplyBytes, Connections.ResponderControlPackets, reply);
    private readonly bool _hasRequest = request.Length > 0;

    public bool IsFinished => Sent == Total;

    public long NextTime => flow.Start + (long)((Int128)flow.Duration * Sent / Math.Max(1, Total - 1));

    private long Sent => _initiator.Sent + _responder.Sent;

    private long Total => flow.Packets + flow.ReplyPackets;

    /// <summary>Builds the next Ethernet frame.</summary>
    /// <param name="filler">How many zeros end it.</param>
    public byte[] Next(out int filler)
    {
        bool forward = InitiatorIsNext();
        (Side sender, Side receiver) = forward ? (_initiator, _responder) : (_responder, _initiator);
        (Address from, Address to) = forward ? (flow.Source, flow.Destination) : (flow.Destination, flow.Source);
        (ushort fromPort, ushort toPort) = forward
            ? (flow.SourcePort, flow.DestinationPort)
            : (flow.DestinationPort, flow.SourcePort);
        IPPacket ip = from.IsV4
            ? new IPv4Packet(from.ToIPAddress(), to.ToIPAddress())
            : new IPv6Packet(from.ToIPAddress(), to.ToIPAddress());

        // PacketDotNet joins a header and a payload a byte at a time, so they are given to it as one.
        int length = sender.NextPayload;
        int header = flow.Protocol == IpProtocol.Tcp ? TcpFields.HeaderLength : UdpFields.HeaderLength;
        byte[] transport = new byte[header + length];
        filler = length - sender.TakeMessage(transport.AsSpan(header));
        switch (flow.Protocol)
        {
            case IpProtocol.Tcp:
                TcpBits flags = NextFlags(sender, length);
                new TcpPacket(fromPort, toPort)
                {
                    Flags = (ushort)flags,
                    SequenceNumber = sender.Sequence,
                    AcknowledgmentNumber = receiver.Sequence,
                    WindowSize = ushort.MaxValue,
                }.HeaderData.CopyTo(transport, 0);
                var tcp = new TcpPacket(new ByteArraySegment(transport));
                ip.PayloadPacket = tcp;
                tcp.UpdateTcpChecksum();
                sender.Sequence += (uint)length + ((flags & (TcpBits.Syn | TcpBits.Fin)) != 0 ? 1u : 0);
                break;
            case IpProtocol.Udp:
                var udp = new UdpPacket(new ByteArraySegment(transport)) { SourcePort = fromPort, DestinationPort = toPort };
                ip.PayloadPacket = udp;
                udp.UpdateCalculatedValues();
                udp.UpdateUdpChecksum();
                break;
            default:
                var echo = new IcmpV4Packet(new ByteArraySegment(transport))
                {
                    TypeCode = forward ? IcmpV4TypeCode.EchoRequest : IcmpV4TypeCode.EchoReply,
                };
                echo.UpdateIcmpChecksum();
                ip.PayloadPacket = echo;
                break;
        }

        sender.Sent++;
        (ip as IPv4Packet)?.UpdateIPChecksum();
        var ethernet = new EthernetPacket(macOf(from), macOf(to), EthernetType.None) { PayloadPacket = ip };
        return [.. ethernet.HeaderData, .. ip.HeaderData, .. transport];
    }

    // The sides alternate through the handshake and close together. In between, a request comes first, and then the side that is
    // further behind sends.
    private bool InitiatorIsNext()
    {
        if (_initiator.Left == 0 || _responder.Left == 0)
            return _responder.Left == 0;
        if (Sent < 3)
            return Sent != 1;
        if (Sent == 3 && _hasRequest && _initiator.Left > 1)
            return true;
        if (_initiator.Left == 1 || _responder.Left == 1)
            return _responder.Left == 1;
        return (double)_initiator.Sent / flow.Packets <= (double)_responder.Sent / flow.ReplyPackets;
    }

    private TcpBits NextFlags(Side sender, int payload)
    {
        if (sender.Sent == 0)
            return sender == _initiator ? TcpBits.Syn : flow.ReplyTcpFlags & (TcpBits.Syn | TcpBits.Rst | TcpBits.Ack);
        return TcpBits.Ack | (sender.Left == 1 ? TcpBits.Fin : payload > 0 ? TcpBits.Psh : TcpBits.None);
    }

    private sealed class Side(Flow flow, long packets, long bytes, int tcpControlPackets, byte[] message)
    {
        private readonly long _payload = bytes - (packets * Connections.HeaderBytes(flow));
        private readonly int _opening = flow.Protocol == IpProtocol.Tcp ? tcpControlPackets - 1 : 0;
        private readonly long _carriers = flow.Protocol == IpProtocol.Tcp ? packets - tcpControlPackets : packets;
        private readonly int _messageLength = message.Length;
        private ReadOnlyMemory<byte> _message = message;

        public long Sent { get; set; }

        public uint Sequence { get; set; }

        public long Left => packets - Sent;

        // The payload is spread evenly, but a message is not cut finer than a sender would.
        public int NextPayload
        {
            get
            {
                long index = Sent - _opening;
                if (index < 0 || index >= _carriers)
                    return 0;
                int whole = _messageLength > _payload / _carriers && _messageLength <= Math.Min(_payload, 1400) ? 1 : 0;
                if (index < whole)
                    return _messageLength;
                (long share, long extra) = Math.DivRem(_payload - (whole * _messageLength), _carriers - whole);
                return (int)(share + (index - whole < extra ? 1 : 0));
            }
        }

        /// <summary>Puts the message's next bytes in a payload, and returns how many.</summary>
        public int TakeMessage(Span<byte> payload)
        {
            int count = Math.Min(payload.Length, _message.Length);
            _message.Span[..count].CopyTo(payload);
            _message = _message[count..];
            return count;
        }
    }
}
