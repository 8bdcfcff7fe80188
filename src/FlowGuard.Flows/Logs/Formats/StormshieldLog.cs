using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Stormshield Network Security's filter, connection and plugin logs.</summary>
internal sealed class StormshieldLog : FirewallLog, IMessageFormat
{
    public override string Name => "Stormshield";

    public override Column[] Columns => [];

    // Here rt is a router.
    public override Column[] LineColumns =>
    [
        new(Field.Start, "startime"),
        new(Field.Exporter, "fw"),
        new(Field.Type, "logtype"),
        new(Field.Subtype, "class"),
        new(Field.Bytes, "sent"),
        new(Field.ReplyBytes, "rcvd"),
        new(Field.Mark, "rt"),
    ];

    public bool TryRead(LogLine line) =>
        line.HasKey("fw="u8) && (line.HasKey("startime="u8) || (line.HasKey("tz="u8) && line.HasKey("ipproto="u8)))
        && line.ReadPairs(line.Message) > 0;

    // A rule may log as an alarm. Other alarms are of connections that are logged anyway. The files on its disk have no type.
    public override RecordKind KindOf(LogRecord record) =>
        IsFilter(record) || record.Is(Field.Type, "connection"u8) || record.Is(Field.Type, "plugin"u8)
        || (!record.Has(Field.Type) && !record.Has(Field.Subtype) && record.HasAddresses && record.Has(Field.Protocol))
            ? RecordKind.Flow
            : RecordKind.Other;

    // But for a plugin's, dstname is the name of an object in the configuration.
    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        if (!record.Is(Field.Type, "plugin"u8))
            record.Remove(Field.DestinationName);
    }

    // A plugin logs each request of a connection that it analyses.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => ByPorts(
        ref flow,
        IsFilter(record) ? ReportKind.Start : record.Is(Field.Type, "plugin"u8) ? ReportKind.Increment : ReportKind.LastTotal);

    private static bool IsFilter(LogRecord record) => record.Is(Field.Type, "filter"u8) || record.Is(Field.Subtype, "filter"u8);
}
