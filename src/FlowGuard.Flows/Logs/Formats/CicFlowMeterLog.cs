using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>
/// CICFlowMeter's CSV, in the spellings of its several versions. Its flag counts are unreliable and are not read.
/// </summary>
internal sealed class CicFlowMeterLog : LogFormat
{
    public override string Name => "CICFlowMeter";

    public override DateOrder DateOrder => DateOrder.DayFirst;

    public override Unit DurationUnit => Unit.Microseconds;

    public override Column[] Columns =>
    [
        new(Field.Packets, "TotalFwdPackets TotalFwdPacket TotFwdPkts") { Identifies = true },
        new(Field.ReplyPackets, "TotalBackwardPackets TotalBwdPackets TotBwdPkts"),
        new(Field.Bytes, "TotalLengthOfFwdPackets TotalLengthOfFwdPacket TotLenFwdPkts FwdPacketsLengthTotal"),
        new(Field.ReplyBytes, "TotalLengthOfBwdPackets TotalLengthOfBwdPacket TotLenBwdPkts BwdPacketsLengthTotal"),
    ];
}
