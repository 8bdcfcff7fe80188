using FlowGuard.Detection.Steps;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>How much one flow adds to the measures that count bytes or packets.</summary>
internal static class Amounts
{
    // An ordinary query with its headers, a long name and EDNS options stays under this.
    private const int OrdinaryQueryBytes = 130;

    // A full download is acknowledged with about a twentieth of its bytes; a call is about even.
    private const double RepliedShare = 1.5;

    /// <summary>The weight of a flow as evidence for a measure.</summary>
    public static double Of(Measure measure, in Connection connection) =>
        measure == Measure.Upload ? Upload(connection)
        : measure == Measure.DnsPayload ? DnsPayload(connection)
        : measure == Measure.Packets ? UnansweredPackets(connection)
        : connection.Flow.Continued ? 0
        : (measure == Measure.FailedCalls || measure == Measure.Failures) && connection.Outcome == Outcome.Answered ? 0
        : 1;

    /// <summary>Bytes that left the home networks, less what came back.</summary>
    public static double Upload(in Connection connection) => connection.Direction == Direction.Outbound
        ? (connection.Flow.Bytes - (RepliedShare * connection.Flow.ReplyBytes)) * connection.Flow.Scale()
        : 0;

    /// <summary>Bytes of a home host's DNS queries beyond the size of ordinary ones.</summary>
    public static double DnsPayload(in Connection connection)
    {
        if (!connection.Service.IsDns || connection.Direction == Direction.Inbound)
            return 0;
        return connection.Flow.Bytes - ((double)OrdinaryQueryBytes * Math.Max(1, connection.Flow.Packets));
    }

    /// <summary>Packets beyond the few with which any client tries again, where next to nothing came back.</summary>
    public static double UnansweredPackets(in Connection connection)
    {
        const int Retries = 8, OneSided = 50;
        ref readonly Flow flow = ref connection.Flow;
        bool unanswered = connection.Outcome == Outcome.Unanswered
            || (flow.Has(FlowFields.ReplyPackets) && flow.Protocol != IpProtocol.Tcp
                && flow.Packets / OneSided > flow.ReplyPackets);
        return unanswered ? (flow.Packets - Retries) * flow.Scale() : 0;
    }
}
