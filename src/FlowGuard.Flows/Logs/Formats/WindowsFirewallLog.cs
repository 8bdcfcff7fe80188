namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Windows Firewall's pfirewall.log, which has a row for each dropped packet and each allowed connection.</summary>
internal sealed class WindowsFirewallLog : FirewallLog
{
    public override string Name => "Windows Firewall";

    public override Column[] Columns => [new(Field.Mark, "tcpwin") { Identifies = true }];

    // A row such as INFO-EVENTS-LOST has no addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Source) || record.Has(Field.Destination) ? RecordKind.Flow : RecordKind.Other;

    public override void Complete(LogRecord record, ref Flow flow) => FirewallActions.CompletePacket(ref flow);
}
