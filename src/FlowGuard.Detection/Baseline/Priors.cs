using FlowGuard.Detection.Connections;

namespace FlowGuard.Detection.Baseline;

/// <summary>What is assumed of a measure before the network has shown anything.</summary>
/// <param name="Outbound">The amount that one host is imagined to have reached once, on outbound connections.</param>
/// <param name="Internal">The same between home hosts.</param>
/// <param name="Inbound">The same on connections from outside.</param>
/// <param name="Tail">α: twice the amount is taken to be 2^α times as rare.</param>
internal sealed record Prior(float Outbound, float Internal, float Inbound, float Tail = 3)
{
    /// <summary>The share of the amount from which a host's own is remembered.</summary>
    public float NotableShare { get; init; } = 0.5f;

    /// <summary>How much what hosts do on other services counts on this one.</summary>
    public float OtherServices { get; init; } = 0.02f;

    public float Amount(Direction direction) =>
        direction == Direction.Outbound ? Outbound : direction == Direction.Internal ? Internal : Inbound;
}

/// <summary>
/// All that the counts assume. None of it is a limit: a prior counts as one episode of one host, so a
/// network that does more overrules it at once, and one that stays below it makes it rarer with every hour. The amounts are
/// about what an ordinary computer reaches at a busy moment in the traffic of docs/detection.md.
/// </summary>
internal static class Priors
{
    /// <summary>Larger packets at many ports are a flood, such as a reflector's replies, and no scan.</summary>
    public const int LargestProbe = 200;

    /// <summary>A minute of a connection that is only held open carries less than this.</summary>
    public const int IdleConnectionBytes = 1500;

    /// <summary>A full download is acknowledged with about a twentieth of its bytes; a call is about even.</summary>
    public const double RepliedShare = 1.5;

    /// <summary>What one UDP flow may have: a video call's bytes, and a voice stream's or a log feed's packets.</summary>
    public const double CallBytesPerSecond = 500_000, StreamPacketsPerSecond = 100;

    private const float Never = float.PositiveInfinity;

    public static Prior Of(Measure measure) =>
        measure.IsRetired ? new(Never, Never, Never) : Table().First(row => row.Measure == measure).Prior;

    private static (Measure Measure, Prior Prior)[] Table() =>
    [
        // Counts in a minute, and in a quarter of an hour. Browsing meets new servers all day.
        (Measure.NewPeers, new(40, 5, 8)),
        (Measure.NewPeersSlowly, new(Never, 20, 25)),
        (Measure.FailedPeers, new(5, 3, 5)),
        (Measure.FailedPeersSlowly, new(15, 5, 10)),
        (Measure.Recipients, new(4, Never, Never)),
        (Measure.RecipientsSlowly, new(8, Never, Never)),
        (Measure.Ports, new(12, 8, 10)),
        (Measure.PortsSlowly, new(24, 12, 12)),
        (Measure.Logins, new(Never, 12, 5, Tail: 4)),
        (Measure.LoginsSlowly, new(Never, 60, 20, Tail: 4)),
        (Measure.LoginsMade, new(Never, 30, 40)),
        (Measure.LoginsMadeSlowly, new(Never, 100, 100)),
        (Measure.Repeats, new(150, 150, 60)),
        (Measure.RepeatsSlowly, new(Never, Never, 150)),
        (Measure.FailedRepeats, new(20, 20, 15)),
        (Measure.Failures, new(100, 40, 12)),
        (Measure.FailuresSlowly, new(600, 200, 30)),
        (Measure.Held, new(30, 20, 10, Tail: 4)),
        (Measure.Upload, new(5e6f, 5e6f, Never, Tail: 2)),
        (Measure.NewPeerUpload, new(500e3f, Never, Never, Tail: 2) { NotableShare = 0.2f }),
        (Measure.Oversized, new(1000, 1000, 1000)),
        (Measure.OversizedSlowly, new(4000, 4000, 4000)),
        (Measure.FailedDomains, new(3, 3, Never)),
        (Measure.NameData, new(1000, 1000, Never)),

        // Counts at a victim. That everybody at home turns to one server outside is an update, a meeting or a mail provider.
        (Measure.Callers, new(Never, 50, 50)),
        (Measure.LoginsReceived, new(Never, 60, 30)),
        (Measure.FailedCalls, new(40, 40, 40)),
        (Measure.Packets, new(1500, 1500, 500)),
        (Measure.OneWayPackets, new(3e5f, 6e5f, 1e5f)),
        (Measure.Unreachable, new(4, 3, 4)),

        // The library's scores, as amounts: 1 stands for once a day. What is far commoner than that is not kept.
        (Measure.Conversation, new(1, 1, 1) { NotableShare = 0.2f }),
        (Measure.Divergence, new(1, 1, 1) { NotableShare = 0.2f }),
    ];
}
