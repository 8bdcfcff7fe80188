namespace FlowGuard.Flows.Logs.Formats;

/// <summary>FlowGuard's own name records, as <c>flows --names</c> and <c>publish</c> write them.</summary>
internal sealed class NameLog : LogFormat
{
    public override string Name => "FlowGuard";

    public override string WhereFlowsAre => "give the file of its flows too";

    public override Column[] Columns =>
    [
        new(Field.Method, "name.source") { Identifies = true },
        new(Field.Source, "name.client"),
        new(Field.SourcePort, "name.client_port"),
        new(Field.Destination, "name.peer"),
        new(Field.DestinationPort, "name.peer_port"),
        new(Field.SourceMac, "name.mac"),
        new(Field.Query, "name.text"),
        new(Field.Id, "name.fingerprint"),
        new(Field.Result, "name.result"),
    ];

    public override RecordKind KindOf(LogRecord record) => RecordKind.Other;

    public override NameEvent NameEventOf(LogRecord record) => NameEvent.Own;
}
