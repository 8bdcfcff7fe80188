using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>nfdump's CSV and JSON, from version 1.6 on.</summary>
internal sealed class NfdumpLog : LogFormat
{
    public override string Name => "nfdump";

    public override Column[] Columns =>
    [
        new(Field.Source, "sa src4_addr src6_addr") { Identifies = true },
        new(Field.Start, "firstSeen") { Identifies = true },
        new(Field.Destination, "da dst4_addr dst6_addr"),
        new(Field.SourcePort, "sp"),
        new(Field.DestinationPort, "dp"),
        new(Field.Start, "first t_first", Unit.TimeOrUptime),
        new(Field.End, "te last t_last lastSeen"),
        new(Field.Received, "tr received t_event") { Zero = ZeroMeans.Unset },
        new(Field.Duration, "td"),
        new(Field.Protocol, "pr"),
        new(Field.TcpFlags, "flg"),
        new(Field.Packets, "ipkt in_packets in_pkts"),
        new(Field.DeltaBytes, "ibyt in_bytes"),
        new(Field.Exporter, "ra ip4_router ip6_router") { Zero = ZeroMeans.Unset },
        new(Field.NatSource, "src4_xlt_ip"),
        new(Field.NatDestination, "dst4_xlt_ip"),
        new(Field.NatDestinationPort, "dst_xlt_port"),
        new(Field.Session, "connect_id"),

        // These are zero in one-way records, whose replies are records of their own.
        new(Field.OutPackets, "opkt out_packets out_pkts") { Zero = ZeroMeans.Unset },
        new(Field.OutBytes, "obyt out_bytes") { Zero = ZeroMeans.Unset },
    ];

    public override string? Refusal(string header) => header.Contains("Src IP Addr:Port", StringComparison.Ordinal)
        ? "it is nfdump's output for reading by eye; print it with: nfdump -r FILE -o csv"
        : null;

    // The file ends with Summary, a header of six totals, and the totals.
    public override bool IsRemark(string line)
    {
        string key = Names.Key(line);
        return key is "nomatchingflows" or "nomatchedflows" or "flowsbytespacketsavgbpsavgppsavgbpp"
            || key.StartsWith("summary", StringComparison.Ordinal)
            || (key.All(char.IsAsciiDigit) && line.Split([',', ';', '\t', '|'], StringSplitOptions.RemoveEmptyEntries).Length == 6
                && !line.Contains(':', StringComparison.Ordinal));
    }
}
