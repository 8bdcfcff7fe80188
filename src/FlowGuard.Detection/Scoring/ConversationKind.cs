using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>Names what a conversation looks like. It comes after the score, and has no part in it.</summary>
internal static class ConversationKind
{
    // Guessing makes at least this many connections, and one every so many seconds.
    private const int FewestGuesses = 8, SecondsPerGuess = 30;

    // An upload has at least this many bytes, and so many times those that came back.
    private const int SmallestUpload = 100_000, UploadRatio = 3;

    private const int SmallestTunnel = 4096;

    public static AnomalyKind Of(StreamEvidence stream, Service service, Direction direction)
    {
        StreamTotals totals = stream.Totals;
        bool isAnswered = 2 * totals.Unanswered <= totals.Connections;
        bool isRapid = totals.Connections >= FewestGuesses
            && stream.LastSeen - totals.Since <= totals.Connections * SecondsPerGuess * EventTime.Second;

        // A query that is sent again and again makes a large flow of ordinary packets.
        if (service.Protocol != IpProtocol.Tcp
            && (stream.Inputs.Get(Input.PacketsOverService) >= 1
            || (direction == Direction.Outbound && totals.Sent >= SmallestTunnel)))
        {
            if (WellKnownPorts.IsDns(service))
                return AnomalyKind.DnsTunnel;
            if (IpProtocol.IsIcmp(service.Protocol) && isAnswered)
                return AnomalyKind.Tunnel;
        }

        // Faster than ordinary use of a server, it is no program that is refused and tries again.
        float most = Measure.Repeats.Prior.Amount(direction);
        if (!isAnswered && isRapid && totals.Connections * EventTime.Minute > most * (stream.LastSeen - totals.Since))
            return AnomalyKind.Flood;
        if (direction != Direction.Outbound)
        {
            return service.Protocol != IpProtocol.Tcp || !isAnswered ? AnomalyKind.BehaviourChange
                : isRapid && (direction == Direction.Inbound || 2 * totals.Repeated > totals.Connections)
                ? AnomalyKind.PasswordGuessing
                : direction == Direction.Internal && stream.Inputs.Get(Input.IsNew) > 0 ? AnomalyKind.LateralMovement
                : AnomalyKind.BehaviourChange;
        }

        return WellKnownPorts.IsMail(service) ? AnomalyKind.Spam
            : WellKnownPorts.IsLogin(service) && isRapid && isAnswered ? AnomalyKind.PasswordGuessing
            : isAnswered && totals.Sent >= SmallestUpload && totals.Sent >= UploadRatio * totals.Received ? AnomalyKind.Upload
            : stream.KeepsBeat ? AnomalyKind.Beacon
            : AnomalyKind.CommandChannel;
    }
}
