using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Makes the flow records of simulated connections, with the counters that their packets add up to.</summary>
internal sealed class Connections(Random random, Action<SimulatedFlow> add, bool hasNames)
{
    /// <summary>The TCP packets without data that an initiator sends: SYN, ACK and FIN.</summary>
    public const int InitiatorControlPackets = 3;

    /// <summary>The same for a responder: SYN and FIN.</summary>
    public const int ResponderControlPackets = 2;

    private const int LargestPayload = 1400, SegmentsPerAck = 8;
    private const TcpBits WholeConnection = TcpBits.Syn | TcpBits.Ack | TcpBits.Psh | TcpBits.Fin;
    private const FlowFields Counters = FlowFields.Duration | FlowFields.Protocol | FlowFields.Ports
        | FlowFields.Packets | FlowFields.Bytes | FlowFields.ReplyPackets | FlowFields.ReplyBytes;

    /// <summary>Adds flows without names to a list.</summary>
    public Connections(Random random, List<Flow> flows)
        : this(random, simulated => flows.Add(simulated.Flow), hasNames: false)
    {
    }

    public Random Random => random;

    /// <summary>Whether payloads carry names.</summary>
    public bool HasNames => hasNames;

    /// <summary>The IP and transport headers of each packet of a flow.</summary>
    public static int HeaderBytes(in Flow flow) => (flow.Source.IsV4 ? 20 : 40) + (flow.Protocol == IpProtocol.Tcp ? 20 : 8);

    /// <summary>A complete TCP connection that sends and receives the given payloads.</summary>
    /// <remarks>With names, one to a named server opens with an HTTP request on port 80, or else a TLS hello.</remarks>
    public void Tcp(
        long time, Address from, Address to, int port, double sent, double received, double seconds, string? server = null)
    {
        byte[]? request = !hasNames || server is null ? null
            : port == 80 ? Payloads.HttpRequest(server)
            : Payloads.TlsHello(server);
        (long up, long down) = (Math.Max(request?.Length ?? 1, (long)sent), Math.Max(1, (long)received));
        Flow flow = Begin(time, from, to, IpProtocol.Tcp, port) with
        {
            Packets = InitiatorControlPackets + Segments(up) + (Segments(down) / SegmentsPerAck),
            ReplyPackets = ResponderControlPackets + Segments(down) + (Segments(up) / SegmentsPerAck),
            TcpFlags = WholeConnection,
            ReplyTcpFlags = WholeConnection,
        };
        Finish(flow, up, down, seconds, request);
    }

    /// <summary>A TCP connection that stays open, with a small exchange every few seconds.</summary>
    public void Session(long time, Address from, Address to, int port, int bytesPerExchange, double seconds)
    {
        long exchanges = 1 + (long)(seconds / 8);
        Flow flow = Begin(time, from, to, IpProtocol.Tcp, port) with
        {
            Packets = InitiatorControlPackets + exchanges,
            ReplyPackets = ResponderControlPackets + exchanges,
            TcpFlags = WholeConnection,
            ReplyTcpFlags = WholeConnection,
        };
        Finish(flow, exchanges * bytesPerExchange, exchanges * bytesPerExchange, seconds);
    }

    /// <summary>A UDP exchange; it is unanswered where nothing is received.</summary>
    public void Udp(long time, Address from, Address to, int port, double sent, double received, double seconds) => Finish(
        Begin(time, from, to, IpProtocol.Udp, port) with
        {
            Packets = Segments((long)sent),
            ReplyPackets = Segments((long)received),
        },
        (long)sent, (long)received, seconds);

    /// <summary>A UDP request and its reply, with the given payloads.</summary>
    public void Exchange(
        long time, Address from, Address to, int port, (byte[] Request, byte[] Reply) payloads, double seconds, int fromPort = 0)
    {
        Flow flow = Begin(time, from, to, IpProtocol.Udp, port) with { Packets = 1, ReplyPackets = 1 };
        flow.SourcePort = fromPort == 0 ? flow.SourcePort : (ushort)fromPort;
        Finish(flow, payloads.Request.Length, payloads.Reply.Length, seconds, payloads.Request, payloads.Reply);
    }

    public int NewLookupId() => random.Next(1 << 16);

    /// <summary>A SYN that meets silence.</summary>
    public void Unanswered(long time, Address from, Address to, int port) =>
        Finish(Begin(time, from, to, IpProtocol.Tcp, port) with { Packets = 1, TcpFlags = TcpBits.Syn }, 0, 0, 0);

    /// <summary>A SYN that meets a reset.</summary>
    public void Refused(long time, Address from, Address to, int port) => Finish(
        Begin(time, from, to, IpProtocol.Tcp, port) with
        {
            Packets = 1,
            ReplyPackets = 1,
            TcpFlags = TcpBits.Syn,
            ReplyTcpFlags = TcpBits.Rst | TcpBits.Ack,
        },
        0, 0, 0.001);

    /// <summary>An IPv4 echo request and its reply.</summary>
    public void Ping(long time, Address from, Address to, int sent = 56, int received = 56)
    {
        const int EchoRequest = 8;
        Flow flow = Begin(time, from, to, IpProtocol.Icmp, 0) with { SourcePort = EchoRequest, Packets = 1, ReplyPackets = 1 };
        Finish(flow, sent, received, 0.001);
    }

    private static long Segments(long payload) => (payload + LargestPayload - 1) / LargestPayload;

    private Flow Begin(long time, Address from, Address to, byte protocol, int port) => new()
    {
        Start = time,
        Source = from,
        Destination = to,
        Protocol = protocol,
        SourcePort = (ushort)random.Next(32768, 61000),
        DestinationPort = (ushort)port,
        Known = protocol == IpProtocol.Tcp ? Counters | FlowFields.TcpFlags | FlowFields.ReplyTcpFlags : Counters,
    };

    private void Finish(Flow flow, long sent, long received, double seconds, byte[]? request = null, byte[]? reply = null)
    {
        // Longer gaps between packets would make a flow meter cut the connection in two.
        const long LongestGap = 5 * EventTime.Second;
        long gaps = flow.Packets + flow.ReplyPackets - 1;
        flow.Duration = Math.Clamp((long)(seconds * EventTime.Second), gaps, gaps * LongestGap);
        flow.Bytes = sent + (flow.Packets * HeaderBytes(flow));
        flow.ReplyBytes = received + (flow.ReplyPackets * HeaderBytes(flow));
        add(new SimulatedFlow(flow, request, reply));
    }
}
