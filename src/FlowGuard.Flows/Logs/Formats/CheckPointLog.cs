using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The logs of Check Point's Log Exporter, in its syslog, Splunk and CEF formats, and a gateway's own syslog.</summary>
internal sealed class CheckPointLog : FirewallLog
{
    public override string Name => "Check Point";

    public override bool BareCountersAreTotals => true;

    // The gateway counts what comes in from the client and from the server. "Outbound" is what it passes on to them.
    public override Column[] Columns =>
    [
        new(Field.Mark, "ifdir originsicname ProductFamily") { Identifies = true },
        new(Field.Session, "loguid") { Identifies = true, Preference = Preference.Best },
        new(Field.Packets, "client_inbound_packets"),
        new(Field.Bytes, "client_inbound_bytes server_outbound_bytes"),
        new(Field.ReplyPackets, "server_inbound_packets client_outbound_packets"),
        new(Field.ReplyBytes, "client_outbound_bytes server_inbound_bytes"),
        new(Field.Service, "service svc") { IsPrivate = true },
        new(Field.Direction, "sport_svc") { Identifies = true, IsPrivate = true },
        new(Field.Module, "product ProductName") { IsPrivate = true },
        new(Field.Host, "tls_server_host_name http_host") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Url, "resource") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.NatDestination, "xlatedst"),
        new(Field.NatDestinationPort, "xlatedport xlatedport_svc"),
    ];

    // The other blades log connections that the firewall has logged. In read-mode raw, an update has only what is new.
    public override RecordKind KindOf(LogRecord record)
    {
        bool isFirewall = !record.Has(Field.Module) || Names.Holds(record[Field.Module], "firewall"u8);
        bool isUpdate = (isFirewall || record.Is(Field.Module, "Log Update"u8)) && record.Has(Field.Session)
            && (record.Has(Field.Bytes) || record.Has(Field.BareBytes))
            && (record.HasAddresses || !FirewallActions.Denies(record[Field.Action]));
        return isUpdate || (isFirewall && record.HasAddresses) ? RecordKind.Flow : RecordKind.Other;
    }

    // A resource that is no URL may be the name in a DNS query.
    public override NameEvent NameEventOf(LogRecord record)
    {
        if (NameText.HasScheme(record[Field.Url]))
            record.Copy(Field.Url, Field.Host);
        TakePort(record, Field.Service, Field.DestinationPort);
        return base.NameEventOf(record);
    }

    public override void Prepare(LogRecord record)
    {
        record.Remove(Field.Flags);
        record.Copy(Field.Host, Field.DestinationName);
        TakePort(record, Field.Service, Field.DestinationPort);
        TakePort(record, Field.Direction, Field.SourcePort);
        if (record.HasAddresses)
            return;
        record.Put(Field.Source, "::"u8);
        record.Put(Field.Destination, "::"u8);
    }

    // Accounting repeats a connection's log with its totals so far, and does not say which is the last.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) =>
        Totals(record, ref flow, isStart: !flow.HasCounters(), isLast: false) with
        {
            Match = flow.Source == default && flow.Destination == default ? SessionMatch.IdOnly : SessionMatch.Id,
        };

    // A service is a number or the name of an object, such as https or domain-udp.
    private static void TakePort(LogRecord record, Field service, Field port)
    {
        if (record[service].EndsWith("-udp"u8) || record[service].EndsWith("-tcp"u8))
            record.Cut(service, ..^4, service);
        ReadOnlySpan<byte> name = record[service];
        if (!name.ContainsAnyExceptInRange((byte)'0', (byte)'9') || ServiceNames.TryFind(name, out _))
            record.Move(service, port);
    }
}
