using FlowGuard.Flows;
using FlowGuard.Tests.Detection;

namespace FlowGuard.Tests.Inputs.Devices;

/// <summary>The ways in which devices divide a connection into records.</summary>
internal static class Reports
{
    private const long ActiveTimeout = EventTime.Minute;

    public static long End(this Flow flow) => flow.Start + flow.Duration;

    /// <summary>Whether a firewall is taken to have refused it: a SYN that met silence.</summary>
    public static bool IsBlocked(this Flow flow) => flow.TcpFlags == TcpBits.Syn && flow.ReplyPackets == 0;

    /// <summary>The counters so far after each minute, and at the end.</summary>
    public static IEnumerable<(Flow SoFar, bool IsLast)> RunningTotals(this Flow flow)
    {
        for (long time = ActiveTimeout; time < flow.Duration; time += ActiveTimeout)
        {
            double share = (double)time / flow.Duration;
            yield return (flow with
            {
                Duration = time,
                Packets = (long)Math.Ceiling(flow.Packets * share),
                Bytes = (long)(flow.Bytes * share),
                ReplyPackets = (long)Math.Ceiling(flow.ReplyPackets * share),
                ReplyBytes = (long)(flow.ReplyBytes * share),
                TcpFlags = flow.TcpFlags & ~TcpBits.Fin,
                ReplyTcpFlags = flow.ReplyTcpFlags & ~TcpBits.Fin,
            }, false);
        }

        yield return (flow, true);
    }

    /// <summary>The traffic of each minute.</summary>
    public static IEnumerable<Flow> Pieces(this Flow flow)
    {
        Flow before = default;
        foreach ((Flow soFar, _) in flow.RunningTotals())
        {
            TcpBits past = before.Duration > 0 ? TcpBits.Syn : TcpBits.None;
            yield return soFar with
            {
                Start = flow.Start + before.Duration,
                Duration = soFar.Duration - before.Duration,
                Packets = soFar.Packets - before.Packets,
                Bytes = soFar.Bytes - before.Bytes,
                ReplyPackets = soFar.ReplyPackets - before.ReplyPackets,
                ReplyBytes = soFar.ReplyBytes - before.ReplyBytes,
                TcpFlags = soFar.TcpFlags & ~past,
                ReplyTcpFlags = soFar.ReplyTcpFlags & ~past,
            };
            before = soFar;
        }
    }

    /// <summary>Each direction of each minute, as a router has it.</summary>
    public static IEnumerable<Flow> Halves(this Flow flow) => flow.Pieces().OneWay().Where(half => half.Packets > 0);
}
