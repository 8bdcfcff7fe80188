using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The JSON of goflow2, versions 1 and 2, and of NetObserv, which keeps the older names.</summary>
internal sealed class Goflow2Log : LogFormat
{
    public override string Name => "goflow2";

    public override Column[] Columns =>
    [
        new(Field.Mark, "sequence_num etype") { Identifies = true },
        new(Field.Exporter, "sampler_address") { Identifies = true },
        new(Field.Start, "time_flow_start_ns", Unit.Nanoseconds) { Zero = ZeroMeans.Unset },
        new(Field.Start, "TimeFlowStartMs", Unit.Milliseconds) { Zero = ZeroMeans.Unset },
        new(Field.Start, "TimeFlowStart") { Zero = ZeroMeans.Unset },
        new(Field.End, "time_flow_end_ns", Unit.Nanoseconds) { Zero = ZeroMeans.Unset },
        new(Field.End, "TimeFlowEndMs", Unit.Milliseconds) { Zero = ZeroMeans.Unset },
        new(Field.End, "TimeFlowEnd") { Zero = ZeroMeans.Unset },
        new(Field.Received, "time_received_ns", Unit.Nanoseconds) { Zero = ZeroMeans.Unset },
        new(Field.Received, "TimeReceived") { Zero = ZeroMeans.Unset },
    ];

    // A sampled frame that is not IP has no addresses; version 1 prints them as <nil>.
    public override RecordKind KindOf(LogRecord record) =>
        record.HasAddresses && record[Field.Source][0] != '<' ? RecordKind.Flow : RecordKind.Other;
}
