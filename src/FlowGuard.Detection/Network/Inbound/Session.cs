using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Inbound;

/// <summary>One TCP connection from outside to a home host, added up over its pieces.</summary>
internal sealed class Session : IKeyed, IArchived
{
    // A login that fails is over by then, and stays under this much data with its key exchange.
    private const long Lasting = 2 * EventTime.Minute, LargestLogin = 16_384;

    // This much is a session however fast it goes.
    private const double Bulk = 1e6;

    // Ethernet, IP and TCP with timestamps.
    private const int Headers = 66;

    /// <summary>Its pieces as one flow, with the addresses that it had.</summary>
    public Flow Whole;

    public SessionState State;

    /// <summary>How many other workstations there were when it alerted, and how many of them served the outside.</summary>
    public int Others, OthersServing;

    /// <summary>How many sessions to its host had alerted before.</summary>
    public int Earlier;

    private ulong _key;

    public ulong Key { get => _key; init => _key = value; }

    public long End => Whole.Start + Whole.Duration;

    /// <summary>The bytes beyond the headers, both ways.</summary>
    public long Data =>
        Math.Max(0, Whole.Bytes - (Headers * Whole.Packets)) + Math.Max(0, Whole.ReplyBytes - (Headers * Whole.ReplyPackets));

    public bool IsBeyondLogin => Data > LargestLogin && Whole.Bytes > 0 && Whole.ReplyBytes > 0;

    /// <summary>From 1 on it is a real session, and no probe, login attempt or connection that is only held open.</summary>
    public double Extent => IsBeyondLogin ? Math.Max((double)Whole.Duration / Lasting, Data / Bulk) : 0;

    public void Add(in Flow piece)
    {
        Whole.Duration = Math.Max(End, piece.Start + piece.Duration) - Whole.Start;
        Whole.Packets += piece.Packets;
        Whole.Bytes += piece.Bytes;
        Whole.ReplyPackets += piece.ReplyPackets;
        Whole.ReplyBytes += piece.ReplyBytes;
    }

    public Finding ToFinding()
    {
        string past = Earlier == 0
            ? "had not been seen to serve the outside"
            : $"has had {Words.Count(Earlier, "such session")} before";
        string like = Others == 0 ? ""
            : $"; {(OthersServing == 0 ? "none" : Words.Count(OthersServing))} of {Words.Count(Others, "other workstation")} "
                + $"compared {(OthersServing > 1 ? "serve" : "serves")} it";
        return new Finding
        {
            Detector = DetectorNames.Inbound,
            Kind = AnomalyKind.InboundSession,
            Onset = Whole.Start,
            Message = $"{Whole.Source} had a session of {Words.Span(Whole.Duration)} with {Whole.Destination} on "
                + $"{Service.Of(Whole)}, sent {Words.Bytes(Whole.Bytes)} and got {Words.Bytes(Whole.ReplyBytes)}; "
                + $"that workstation {past}{like}",
            Statistic = Extent,
            Threshold = 1,
            Observed = Whole.Bytes + Whole.ReplyBytes,
            Usual = 0,
            Unit = "bytes",
            Hosts = [Whole.Source, Whole.Destination],
            Source = Whole.Source,
            Destination = Whole.Destination,
            Protocol = Whole.Protocol,
            Port = Whole.DestinationPort > 0 ? Whole.DestinationPort : null,
            Samples = [Whole],
        };
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _key);
        archive.Value(ref Whole);
        archive.Value(ref State);
        archive.Value(ref Others);
        archive.Value(ref OthersServing);
        archive.Value(ref Earlier);
    }
}

/// <summary>What has come of a <see cref="Session"/>. The numbers are saved.</summary>
internal enum SessionState : byte
{
    Undecided = 0,
    Harmless = 1,
    Alerted = 2,
}
