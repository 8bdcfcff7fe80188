namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Google Cloud's VPC Flow Logs and Firewall Rules Logging, which have common names under jsonPayload.</summary>
internal sealed class GoogleCloudLog : LogFormat
{
    public override string Name => "Google Cloud";

    public override string WhereFlowsAre => "turn on VPC Flow Logs for the subnets, or logging in the firewall's rules";

    public override Column[] Columns =>
    [
        new(Field.Mark, "insertId") { Identifies = true },
        new(Field.Action, "rule_details.action") { Identifies = true, Preference = Preference.LastResort },
    ];

    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Source) || record.Has(Field.Destination) ? RecordKind.Flow : RecordKind.Other;
}
