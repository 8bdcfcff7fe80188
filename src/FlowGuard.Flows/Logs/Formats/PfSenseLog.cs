using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The filterlog lines of pfSense and OPNsense, whose fields depend on the IP version and the protocol.</summary>
internal sealed class PfSenseLog : FirewallLog, ILineFormat
{
    // From the second field on, as the first, the rule's number, follows the syslog header.
    private const string Rule = "- - - - - action - -";
    private const string V4 = Rule + " - - - - - - protocol - length src dst", V6 = Rule + " - - - - protocol length src dst";
    private const string Udp = " sport dport", Tcp = Udp + " - tcp_flags", Icmp = " subtype";
    private const int Direction = 6, Version = 7, V4Protocol = 14, V6Protocol = 12;

    private static readonly (string Name, ushort Type)[] IcmpTypes =
    [
        ("reply", 0), ("unreach", 3), ("unreachproto", 3), ("unreachport", 3), ("needfrag", 3), ("redirect", 5), ("request", 8),
        ("timexceed", 11), ("paramprob", 12), ("tstamp", 13), ("tstampreply", 14), ("maskreply", 18),
    ];

    public override string Name => "pfSense";

    public override Column[] Columns => [];

    public string? Find(ReadOnlySpan<byte> text, int start, Cells cells)
    {
        ReadOnlySpan<byte> line = text[start..];
        if (line.IndexOf(",in,"u8) < 0 && line.IndexOf(",out,"u8) < 0)
            return null;
        cells.Split(text, start + line.IndexOf((byte)',') + 1, (byte)',');
        if (cells.Count <= Version
            || cells.Read(text, Direction) is not ([(byte)'i', (byte)'n'] or [(byte)'o', (byte)'u', (byte)'t'])
            || cells.Read(text, Version) is not [((byte)'4' or (byte)'6') and var version])
            return null;
        int place = version == '4' ? V4Protocol : V6Protocol;
        byte protocol = place < cells.Count && byte.TryParse(cells.Read(text, place), out byte number) ? number : default;
        return (version == '4', protocol) switch
        {
            (true, IpProtocol.Tcp) => V4 + Tcp,
            (true, IpProtocol.Udp or IpProtocol.Sctp) => V4 + Udp,
            (true, IpProtocol.Icmp) => V4 + Icmp,
            (true, _) => V4,
            (false, IpProtocol.Tcp) => V6 + Tcp,
            (false, IpProtocol.Udp or IpProtocol.Sctp) => V6 + Udp,
            (false, _) => V6,
        };
    }

    // A later fragment has a note where the ports would be.
    public override void Prepare(LogRecord record)
    {
        if (record[Field.SourcePort] is [> (byte)'9', ..])
            record.Remove(Field.SourcePort);
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        foreach ((string name, ushort type) in record.Has(Field.Subtype) ? IcmpTypes : [])
        {
            if (System.Text.Ascii.Equals(record[Field.Subtype], name))
                (flow.SourcePort, flow.Known) = (type, flow.Known | FlowFields.Ports);
        }

        FirewallActions.CompletePacket(ref flow);
    }
}
