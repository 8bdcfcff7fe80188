using FlowGuard.Flows;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection.Policy;

/// <summary>Synthetic connections of a chosen length.</summary>
internal static class Sessions
{
    /// <summary>Answered TCP that sends 30 kB and gets 300 kB a minute.</summary>
    public static Flow Session(double minute, Address from, Address to, int port = 3389, double minutes = 10) => new()
    {
        Start = At(minute),
        Duration = (long)(minutes * EventTime.Minute),
        Source = from,
        Destination = to,
        Protocol = IpProtocol.Tcp,
        SourcePort = (ushort)(50_000 + (minute * 60 % 10_000)),
        DestinationPort = (ushort)port,
        Packets = 5 + (long)(200 * minutes),
        Bytes = 900 + (long)(30_000 * minutes),
        ReplyPackets = 5 + (long)(300 * minutes),
        ReplyBytes = 2000 + (long)(300_000 * minutes),
        TcpFlags = TcpBits.Syn | TcpBits.Ack | TcpBits.Psh,
        ReplyTcpFlags = TcpBits.Syn | TcpBits.Ack | TcpBits.Psh,
        Known = FlowFields.Duration | FlowFields.Protocol | FlowFields.Ports | FlowFields.Packets | FlowFields.Bytes
            | FlowFields.ReplyPackets | FlowFields.ReplyBytes | FlowFields.TcpFlags | FlowFields.ReplyTcpFlags,
    };

    public static Flow Short(double minute, Address from, Address to, int port) => Session(minute, from, to, port, 0.005);

    public static Flow Unanswered(this Flow flow) => flow with
    {
        Duration = 0,
        Packets = 1,
        Bytes = 60,
        ReplyPackets = 0,
        ReplyBytes = 0,
        TcpFlags = TcpBits.Syn,
        ReplyTcpFlags = TcpBits.None,
    };

    /// <summary>As NetFlow has it, with the reply so many microseconds after the request.</summary>
    public static Flow[] Halves(this Flow flow, long delay) =>
        [FirstHalf(flow), FirstHalf(flow.Reversed()) with { Start = flow.Start + delay }];

    private static Flow FirstHalf(Flow flow) => flow with
    {
        ReplyPackets = 0,
        ReplyBytes = 0,
        ReplyTcpFlags = TcpBits.None,
        Known = flow.Known & ~(FlowFields.ReplyPackets | FlowFields.ReplyBytes | FlowFields.ReplyTcpFlags),
    };
}
