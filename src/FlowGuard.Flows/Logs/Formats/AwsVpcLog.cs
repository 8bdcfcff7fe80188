using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Amazon VPC Flow Logs, of interfaces and of transit gateways.</summary>
internal sealed class AwsVpcLog : LogFormat, ILineFormat
{
    private const string DefaultHeader =
        "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status";

    // The fields of versions 3 to 5, in the order in which Amazon lists them.
    private const string LongHeader = DefaultHeader + " vpc-id subnet-id instance-id tcp-flags type pkt-srcaddr pkt-dstaddr";
    private const int DefaultFields = 14, AddressType = 18;

    // From the second field on. Accounts, networks and zones stand before the addresses, and lost packets before the flags.
    private const string TransitFields = "- - - tgw-attachment-id - - - - - - - - - - - "
        + "srcaddr dstaddr srcport dstport protocol packets bytes start end log-status - - - - - tcp-flags";

    private const int TransitStatus = 24;

    // IPv6 and TCP headers with the usual options.
    private const int LargestSyn = 80;

    public override string Name => "VPC";

    public override Column[] Columns =>
    [
        new(Field.Mark, "log-status account-id vpc-id subnet-id az-id") { Identifies = true },

        // Behind a NAT gateway or a load balancer these are the real endpoints.
        new(Field.Source, "pkt-srcaddr") { Preference = Preference.Best, Identifies = true },
        new(Field.Destination, "pkt-dstaddr") { Preference = Preference.Best },
        new(Field.Exporter, "interface-id tgw-attachment-id") { IsPrivate = true },
    ];

    // An export from CloudWatch Logs puts the time of ingestion first.
    public override string? ImpliedHeader(string[] cells) =>
        HeaderOf(cells) ?? (cells.Length > 0 && HeaderOf(cells.AsSpan(1)) is { } header ? $"ingested {header}" : null);

    public string? Find(ReadOnlySpan<byte> text, int start, Cells cells)
    {
        ReadOnlySpan<byte> line = text[start..];
        if (line.IndexOf(" TransitGateway"u8) is > 0 and var type)
        {
            cells.Split(text, start + type + 1, (byte)' ');
            return cells.Count > TransitStatus && IsStatus(cells.Read(text, TransitStatus)) ? TransitFields : null;
        }

        // The version and the account stand before the interface.
        int network = line.IndexOf(" eni-"u8), version = network < 0 ? -1 : line[..network].LastIndexOf((byte)' ') - 1;
        if (version < 0 || !char.IsAsciiDigit((char)line[version]))
            return null;
        cells.Split(text, start + version, (byte)' ');
        if (cells.Count < DefaultFields || !IsStatus(cells.Read(text, DefaultFields - 1)))
            return null;
        return cells.Count > AddressType + 2 && cells.Read(text, AddressType).StartsWith("IPv"u8) ? LongHeader : DefaultHeader;
    }

    // NODATA and SKIPDATA rows have no addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Source) || record.Has(Field.Destination) ? RecordKind.Flow : RecordKind.Other;

    public override void Complete(LogRecord record, ref Flow flow) => RestoreAck(ref flow);

    /// <summary>Amazon reports ACK only beside SYN, so a client's whole connection shows as SYN.</summary>
    public static void RestoreAck(ref Flow flow)
    {
        if (flow.Denied)
            return;

        // Repeats of a SYN are all one size.
        bool onlySyns = flow.TcpFlags == TcpBits.Syn && flow.Packets > 0 && flow.Bytes % flow.Packets == 0
            && flow.Bytes / flow.Packets <= LargestSyn;
        if (flow.Protocol == IpProtocol.Tcp && flow.Has(FlowFields.TcpFlags) && !onlySyns)
            flow.TcpFlags |= TcpBits.Ack;
    }

    private static bool IsStatus(ReadOnlySpan<byte> cell) =>
        cell.SequenceEqual("OK"u8) || cell.SequenceEqual("NODATA"u8) || cell.SequenceEqual("SKIPDATA"u8);

    // Further fields are read only where they stand in Amazon's order.
    private static string? HeaderOf(ReadOnlySpan<string> cells)
    {
        if (cells is not [{ Length: 1 or 2 }, _, _, _, _, _, _, _, _, _, _, _, _, "OK" or "NODATA" or "SKIPDATA", ..])
            return null;
        bool inOrder = cells.Length > AddressType + 2 && cells[AddressType] is "IPv4" or "IPv6" or "EFA";
        string header = inOrder ? LongHeader : DefaultHeader;
        return header + string.Concat(Enumerable.Repeat(" -", cells.Length - header.Count(' '.Equals) - 1));
    }
}
