namespace FlowGuard.Flows.Logs.Formats;

/// <summary>pmacct's print and Kafka plugins, as JSON or CSV.</summary>
internal sealed class PmacctLog : LogFormat
{
    public override string Name => "pmacct";

    public override string WhereFlowsAre => "add src_host and dst_host to aggregate in its configuration";

    public override Column[] Columns =>
    [
        new(Field.Source, "ip_src") { Identifies = true },
        new(Field.Mark, "writer_id") { Identifies = true },
        new(Field.Destination, "ip_dst"),
        new(Field.Exporter, "peer_ip_src"),
        new(Field.NatSource, "post_nat_ip_src"),
        new(Field.NatDestination, "post_nat_ip_dst"),
        new(Field.NatDestinationPort, "post_nat_port_dst"),
        new(Field.SourcePort, "port_src"),
        new(Field.DestinationPort, "port_dst"),

        // Zeek has a number of this name too, where its proto says only unknown_transport.
        new(Field.Protocol, "ip_proto") { Preference = Preference.Best },
        new(Field.Start, "timestamp_start timestamp_min") { Zero = ZeroMeans.Unset },
        new(Field.End, "timestamp_end timestamp_max") { Zero = ZeroMeans.Unset },
        new(Field.Received, "timestamp_arrival timestamp_export stamp_inserted") { Zero = ZeroMeans.Unset },
    ];

    // The markers purge_init and purge_close have no addresses, and frames other than IP have empty ones.
    public override RecordKind KindOf(LogRecord record) => record.HasAddresses ? RecordKind.Flow : RecordKind.Other;
}
