using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Zeek's conn.log, and its dns, ssl, quic, http and dhcp logs for their names, as TSV or JSON.</summary>
internal sealed class ZeekLog : LogFormat
{
    /// <summary>The columns of the logs that have names.</summary>
    public const string NameColumns = "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto query rcode_name answers server_name "
        + "ssl_history history client_initial_dcid method host uri mac host_name assigned_addr msg_types";

    private const string Common =
        "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes conn_state";
    private const string Counters = "missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes tunnel_parents";
    private const TcpBits Open = TcpBits.Syn | TcpBits.Ack, Closed = Open | TcpBits.Fin, Reset = TcpBits.Rst | TcpBits.Ack;

    // Interim reports are made of connections that have lasted minutes. Looking for them among all would only cost time.
    private const long ShortestReported = 30 * EventTime.Second;

    // What each side sent to reach a state, for logs without a history.
    private static readonly (string State, TcpBits Sent, TcpBits Replied)[] States =
    [
        ("S0", TcpBits.Syn, TcpBits.None), ("S1", Open, Open), ("SF", Closed, Closed), ("REJ", TcpBits.Syn, Reset),
        ("S2", Closed, Open), ("S3", Open, Closed), ("RSTO", Open | Reset, Open), ("RSTR", Open, Open | Reset),
        ("RSTOS0", TcpBits.Syn | TcpBits.Rst, TcpBits.None), ("RSTRH", TcpBits.None, Open | Reset),
        ("SH", TcpBits.Syn | TcpBits.Fin, TcpBits.None), ("SHR", TcpBits.None, Closed),
    ];

    private static readonly ushort[] HistoryFlags = [.. Enumerable.Range(0, 256).Select(FlagsOf)];

    public override string Name => "Zeek";

    public override string WhereFlowsAre => "those are in conn.log";

    public override bool MayStartIn1970 => true;

    public override Column[] Columns =>
    [
        new(Field.Source, "id.orig_h orig_h") { Identifies = true },
        new(Field.Mark, "_write_ts fuid suppress_for") { Identifies = true },
        new(Field.SourcePort, "id.orig_p orig_p"),
        new(Field.Destination, "id.resp_h resp_h"),
        new(Field.DestinationPort, "id.resp_p resp_p"),
        new(Field.Packets, "orig_pkts"),
        new(Field.Bytes, "orig_ip_bytes"),
        new(Field.ReplyPackets, "resp_pkts"),
        new(Field.ReplyBytes, "resp_ip_bytes"),

        // Payload, guessed from sequence numbers, and sometimes wildly wrong.
        new(Field.Bytes, "orig_bytes") { Preference = Preference.LastResort },
        new(Field.ReplyBytes, "resp_bytes") { Preference = Preference.LastResort },
        new(Field.State, "conn_state zeek.connection.state"),
        new(Field.History, "history zeek.connection.history ssl_history"),
        new(Field.Id, "uid note notice tunnel_type"),
        new(Field.SourceMac, "orig_l2_addr"),
        new(Field.SourceMac, "mac") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.DestinationName, "server_name") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Query, "query host_name client_fqdn") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Result, "rcode_name rcode") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Answers, "answers") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Method, "method") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Host, "host") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Url, "uri") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Subtype, "version") { IsPrivate = true, Preference = Preference.LastResort },

        // Only quic.log has this, and only dhcp.log the next.
        new(Field.Session, "client_initial_dcid") { IsPrivate = true },
        new(Field.DhcpMessages, "msg_types") { Identifies = true, IsPrivate = true },
        new(Field.Source, "assigned_addr") { IsPrivate = true, Zero = ZeroMeans.Unset },
        new(Field.Destination, "server_addr") { IsPrivate = true, Preference = Preference.LastResort },
    ];

    /// <summary>Sets the TCP flags of both sides from Zeek's history, or else from its connection state.</summary>
    public static void ApplyState(LogRecord record, ref Flow flow)
    {
        if (flow.Protocol != IpProtocol.Tcp)
            return;
        (TcpBits sent, TcpBits replied) = record.Has(Field.History)
            ? FromHistory(record[Field.History])
            : FromState(record[Field.State]);
        if ((sent | replied) == TcpBits.None)
            return;
        (flow.TcpFlags, flow.ReplyTcpFlags) = (sent, replied);
        flow.Known |= FlowFields.TcpFlags | FlowFields.ReplyTcpFlags;
    }

    public override string? ImpliedHeader(string[] cells)
    {
        if (cells is not [_, ['C', ..], _, _, _, _, "tcp" or "udp" or "icmp" or "unknown_transport", ..])
            return null;
        return cells.Length switch
        {
            20 => $"{Common} local_orig {Counters}",
            >= 21 => $"{Common} local_orig local_resp {Counters}",
            _ => null,
        };
    }

    // Zeek's other logs have the same addresses and ports, with an id but no state or counters, or else no addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.State) || record.Has(Field.Packets) || record.Has(Field.Bytes)
            || (record.HasAddresses && !record.Has(Field.Id) && !IsDhcp(record) && NameEventOf(record) == NameEvent.None)
            ? RecordKind.Flow
            : RecordKind.Other;

    // A row does not say which log it is from.
    public override NameEvent NameEventOf(LogRecord record)
    {
        if (IsDhcp(record))
            return record.Has(Field.Source) && IsGranted(record[Field.DhcpMessages]) ? NameEvent.Lease : NameEvent.None;
        if (!record.Has(Field.Source) && !record.Has(Field.Destination))
            return NameEvent.None;
        if (record.Has(Field.Query))
            return NameEvent.Dns;
        if (record.Has(Field.Method))
            return record[Field.Url].StartsWith("sip"u8) ? NameEvent.None : NameEvent.Http;
        bool isQuic = record.Has(Field.Session);
        ReadOnlySpan<byte> version = record[Field.Subtype];

        // The history shows whether the client's hello was seen. Before Zeek 4.1 there is only the version that was agreed.
        bool hasHello = record.Has(Field.DestinationName) || (record.Has(Field.History)
            ? record[Field.History].Contains((byte)(isQuic ? 'S' : 'C'))
            : version.IndexOf("TLSv"u8) >= 0 || version.StartsWith("SSLv"u8));
        return !hasHello ? NameEvent.None : isQuic || version.StartsWith("DTLS"u8) ? NameEvent.TlsOverUdp : NameEvent.Tls;
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        if (flow.Protocol == IpProtocol.Icmp && !flow.Source.IsV4)
            flow.Protocol = IpProtocol.IcmpV6;

        // For a request, Zeek puts the type of its reply where the code would be.
        if (IpProtocol.IsIcmp(flow.Protocol) && flow.SourcePort >= 128 && flow.DestinationPort >= 128)
            flow.DestinationPort = 0;
        ApplyState(record, ref flow);
    }

    // conn_long.log reports a connection's totals so far, under the id that its row in conn.log has too.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) =>
        flow.Duration >= ShortestReported && record.Has(Field.Id)
            ? new(ReportKind.Total, NetFlowFields.Session(record[Field.Id]) ^ (ulong)flow.Start)
            : default;

    private static bool IsDhcp(LogRecord record) => record.Has(Field.DhcpMessages);

    // An offer has an address too.
    private static bool IsGranted(ReadOnlySpan<byte> messages) => messages.IndexOf("ACK"u8) >= 0;

    // Capitals are the originator's packets.
    private static (TcpBits, TcpBits) FromHistory(ReadOnlySpan<byte> history)
    {
        int both = 0;
        foreach (byte letter in history)
            both |= HistoryFlags[letter];
        return ((TcpBits)(byte)both, (TcpBits)(both >> 8));
    }

    // Capitals are the originator's, whose flags go in the low byte.
    private static ushort FlagsOf(int letter)
    {
        TcpBits flags = (char)(letter | 0x20) switch
        {
            's' => TcpBits.Syn,
            'h' => Open,
            'a' => TcpBits.Ack,
            'd' => TcpBits.Psh | TcpBits.Ack,
            'f' => TcpBits.Fin,
            'r' => TcpBits.Rst,
            _ => TcpBits.None,
        };
        return (ushort)((int)flags << (letter < 'a' ? 0 : 8));
    }

    private static (TcpBits, TcpBits) FromState(ReadOnlySpan<byte> text)
    {
        foreach ((string state, TcpBits sent, TcpBits replied) in States)
        {
            if (System.Text.Ascii.EqualsIgnoreCase(text, state))
                return (sent, replied);
        }

        return default;
    }
}
