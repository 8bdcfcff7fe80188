using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>FortiOS traffic logs, as written, in CEF, or made into a table or JSON.</summary>
internal sealed class FortiGateLog : FirewallLog, IMessageFormat
{
    private const int IdDigits = 10;

    public override string Name => "FortiGate";

    public override Column[] Columns =>
    [
        new(Field.Mark, "devid srcintf trandisp sentdelta vd logdesc") { Identifies = true },
        new(Field.Exporter, "devname") { Identifies = true },
        new(Field.Bytes, "sent_byte") { Identifies = true },
        new(Field.ReplyBytes, "rcvd_byte"),
        new(Field.Packets, "sent_pkt"),
        new(Field.ReplyPackets, "rcvd_pkt"),
        new(Field.Id, "logid"),
        new(Field.NatDestination, "tranip"),
        new(Field.NatDestinationPort, "tranport"),
    ];

    // In CEF, out is what the source sent, against that format's own rule.
    public override Column[] LineColumns =>
    [
        new(Field.Exporter, "deviceExternalId"),
        new(Field.Session, "externalId"),
        new(Field.Url, "dhost"),
        new(Field.Bytes, "out"),
        new(Field.ReplyBytes, "in"),
        new(Field.Dataset, "cat"),
        new(Field.Host, "hostname"),
        new(Field.Query, "qname"),
        new(Field.Result, "rcode"),
        new(Field.Answers, "ipaddr"),
    ];

    // FortiAnalyzer's CEF has the last.
    public override string[] KeyPrefixes => ["ftntfgt", "fortinetfortigate", "ad"];

    public bool TryRead(LogLine line)
    {
        bool isCef = line.Head.IndexOf("|Fortinet|Forti"u8) >= 0;
        if (!isCef && Numbers.ReadDigits(line.After("logid="u8).TrimStart((byte)'"'), out _) != IdDigits)
            return false;
        line.ReadPairs(line.Message);

        // CEF's category is as "traffic:forward". Its start, which only FortiAnalyzer gives, is the time of the line.
        LogRecord record = line.Record;
        if (isCef)
        {
            record.Cut(Field.Dataset, ..(record[Field.Dataset].IndexOf((byte)':') is > 0 and var colon ? colon : ^0), Field.Type);
            record.Move(Field.Start, Field.Received);
            if (!record.Is(Field.Type, "traffic"u8))
                record.Move(Field.Url, Field.Host);
        }

        return true;
    }

    // Its security profiles log the addresses and bytes of a session that the traffic log has too. Traffic's ids begin with 00.
    public override RecordKind KindOf(LogRecord record) =>
        record.Is(Field.Type, "event"u8) || record.Is(Field.Type, "utm"u8) || record.Is(Field.Type, "anomaly"u8)
        || (!record.Is(Field.Type, "traffic"u8)
            && (!record.HasAddresses || (record[Field.Id].Length == IdDigits && !record[Field.Id].StartsWith("00"u8))))
            ? RecordKind.Other
            : RecordKind.Flow;

    // An event's hostname is a client's or the firewall's own.
    public override NameEvent NameEventOf(LogRecord record) =>
        record.Is(Field.Type, "event"u8) ? NameEvent.None
        : record.HasAddresses && record.Has(Field.Query) && record.Is(Field.Event, "dns-response"u8) ? NameEvent.Dns
        : base.NameEventOf(record);

    // Its dstname comes from a reverse lookup or from the list of devices, not from the client.
    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        record.Remove(Field.DestinationName);
        record.Move(Field.Host, Field.DestinationName);
    }

    // The last six digits of logid are the message: 20 and 21 are interim statistics.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> id = record[Field.Id];
        id = id[Math.Max(0, id.Length - 6)..].TrimStart((byte)'0');
        bool interim = id.IsEmpty ? record.Is(Field.Action, "accept"u8) : id is [(byte)'2', (byte)'0' or (byte)'1'];
        bool isStart = record.Is(Field.Action, "start"u8);
        return Totals(record, ref flow, isStart, isLast: !interim && !isStart && flow.HasCounters());
    }
}
