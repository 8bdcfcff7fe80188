using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Argus records as printed by ra with a separator, also known as binetflow.</summary>
internal sealed class ArgusLog : LogFormat
{
    // Argus counts link headers, so no packet is smaller than Ethernet, IP and UDP headers together.
    private const int SmallestFrame = 42;
    private const TcpBits Open = TcpBits.Syn | TcpBits.Ack;

    public override string Name => "Argus";

    public override bool MayStartIn1970 => true;

    public override Column[] Columns =>
    [
        new(Field.TotalPackets, "TotPkts") { Identifies = true },
        new(Field.TotalBytes, "TotBytes") { Identifies = true },
        new(Field.Duration, "Dur") { Identifies = true },
        new(Field.Packets, "SrcPkts spkts"),
        new(Field.Bytes, "SrcBytes sbytes"),
        new(Field.ReplyPackets, "DstPkts dpkts"),
        new(Field.ReplyBytes, "DstBytes dbytes"),
        new(Field.State, "State"),
        new(Field.Direction, "Dir"),
    ];

    // In aligned columns an empty cell cannot be told from padding.
    public override string? Refusal(string header) =>
        header.Contains(" Flgs ", StringComparison.Ordinal) && header.AsSpan().IndexOfAny(",;|\t") < 0
            ? "it is ra's output for reading by eye; print it with: ra -r FILE -n -u -c , -Z b -s +dur +spkts +sbytes"
            : null;

    // Management records and ARP hold IP addresses but are no flows; other link-level records hold MAC addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.Is(Field.Protocol, "man"u8) || record.Is(Field.Protocol, "arp"u8) || record.Is(Field.Protocol, "rarp"u8)
        || record[Field.Source] is [_, _, (byte)':', _, _, (byte)':', _, _, (byte)':', _, _, (byte)':', _, _, (byte)':', _, _]
            ? RecordKind.Other
            : RecordKind.Flow;

    public override void Complete(LogRecord record, ref Flow flow)
    {
        // Argus names what it finds inside UDP.
        if (record.Is(Field.Protocol, "rtp"u8) || record.Is(Field.Protocol, "rtcp"u8) || record.Is(Field.Protocol, "udt"u8))
            (flow.Protocol, flow.Known) = (IpProtocol.Udp, flow.Known | FlowFields.Protocol);

        // For ICMP the source port is the header's first two bytes, type lowest, and the destination port is an id.
        if (flow.Protocol == IpProtocol.Icmp && Numbers.HasHexPrefix(record[Field.SourcePort]))
            (flow.SourcePort, flow.DestinationPort) = ((byte)flow.SourcePort, (byte)(flow.SourcePort >> 8));
        else if (flow.Protocol == IpProtocol.Icmp && !record.Has(Field.SourcePort))
            flow.DestinationPort = 0;
        if (flow.Protocol == IpProtocol.Tcp && !flow.Has(FlowFields.TcpFlags))
            ApplyState(record, ref flow);
        if (record.Has(Field.TotalPackets) && !flow.Has(FlowFields.ReplyPackets))
            SharePackets(record, ref flow);
    }

    private static void ApplyState(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> state = record[Field.State];
        (TcpBits sent, TcpBits replied) = state.IndexOf((byte)'_') is >= 0 and var middle
            ? (Letters(state[..middle]), Letters(state[(middle + 1)..]))
            : FromWord(record, sawHandshake: !record[Field.Direction].Contains((byte)'?'));
        if ((sent | replied) == TcpBits.None)
            return;
        (flow.TcpFlags, flow.ReplyTcpFlags) = (sent, replied);
        flow.Known |= FlowFields.TcpFlags | FlowFields.ReplyTcpFlags;
    }

    private static TcpBits Letters(ReadOnlySpan<byte> letters)
    {
        TcpBits flags = TcpBits.None;
        foreach (byte letter in letters)
            flags |= TcpFlagText.OfLetter(letter);
        return flags;
    }

    // RST and TIM can end a refused attempt or a long connection, so they are left to the counters.
    private static (TcpBits, TcpBits) FromWord(LogRecord record, bool sawHandshake)
    {
        TcpBits open = sawHandshake ? Open : TcpBits.Ack;
        if (record.Is(Field.State, "CON"u8) || record.Is(Field.State, "EST"u8))
            return (open, open);
        if (record.Is(Field.State, "FIN"u8) || record.Is(Field.State, "CLO"u8))
            return (open | TcpBits.Fin, open | TcpBits.Fin);
        if (record.Is(Field.State, "ACC"u8))
            return (TcpBits.Syn, Open);
        return sawHandshake && record.Is(Field.State, "REQ"u8) ? (TcpBits.Syn, TcpBits.None) : default;
    }

    // The usual columns give only the total of packets. Each side that sent bytes gets half, as far as its bytes allow.
    private static void SharePackets(LogRecord record, ref Flow flow)
    {
        long total = flow.Packets;
        if (!flow.Has(FlowFields.ReplyBytes))
        {
            bool answered = flow.ReplyTcpFlags != TcpBits.None || record[Field.Direction].Contains((byte)'<')
                || (flow.Protocol == IpProtocol.Tcp && record.Is(Field.State, "RST"u8));
            flow.ReplyBytes = answered && total > 1 ? flow.Bytes / 2 : 0;
            flow.Bytes -= flow.ReplyBytes;
            flow.ReplyPackets = answered ? total / 2 : 0;
            flow.Known |= flow.Has(FlowFields.Bytes) ? FlowFields.ReplyBytes : FlowFields.None;
        }
        else if (flow.ReplyBytes > 0)
        {
            long fewest = total - (flow.Bytes / SmallestFrame), most = Math.Max(1, flow.ReplyBytes / SmallestFrame);
            flow.ReplyPackets = flow.Bytes == 0 ? total : Math.Min(Math.Max(total / 2, fewest), Math.Min(most, total));
        }

        flow.Packets = total - flow.ReplyPackets;
        flow.Known |= FlowFields.ReplyPackets;
    }
}
