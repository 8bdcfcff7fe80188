using System.Text;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;
using Line = (long Time, string Text);

namespace FlowGuard.Tests.Inputs.Devices;

/// <summary>
/// Tells connections in the logs of common firewalls and clouds. Each gets a flow and a number for its session.
/// </summary>
internal static class LogManners
{
    public static Dictionary<string, Func<Flow, int, IEnumerable<Line>>> All { get; } = new()
    {
        ["FortiGate"] = FortiGate,
        ["Palo Alto"] = PaloAlto,
        ["Juniper SRX"] = Juniper,
        ["Sophos"] = Sophos,
        ["Check Point"] = CheckPoint,
        ["Azure"] = Azure,
        ["Amazon VPC"] = (flow, _) => flow.Halves().Select(half => (half.End(),
            $"2 111122223333 eni-1 {half.Source} {half.Destination} {half.SourcePort} {half.DestinationPort} {half.Protocol} "
            + $"{half.Packets} {half.Bytes} {Seconds(half.Start)} {Seconds(half.End())} ACCEPT OK")),
        ["Splunk"] = (flow, _) => [(flow.End(),
            $"_time={Seconds(flow.Start)} src={flow.Source} src_port={flow.SourcePort} dest={flow.Destination} "
            + $"dest_port={flow.DestinationPort} transport={flow.Protocol} duration={Seconds(flow.Duration)} "
            + $"bytes={flow.Bytes + flow.ReplyBytes} bytes_out={flow.Bytes} bytes_in={flow.ReplyBytes} "
            + $"packets_out={flow.Packets} packets_in={flow.ReplyPackets}")],
    };

    public static List<Flow> WriteAndRead(string device, Flow[] traffic)
    {
        IEnumerable<Line> lines = traffic.SelectMany((flow, index) => All[device](flow, index + 1)).OrderBy(line => line.Time);
        byte[] log = Encoding.UTF8.GetBytes(string.Join('\n', lines.Select(line => line.Text)));
        List<Flow> flows = [];
        FlowFormats.Read(new MemoryStream(log), new ReadContext(device, new(), batch => flows.AddRange(batch), Assert.Fail));
        return flows;
    }

    private static long Seconds(long time) => time / EventTime.Second;

    private static DateTimeOffset Clock(long time) => DateTimeOffset.FromUnixTimeSeconds(Seconds(time));

    private static IEnumerable<Line> FortiGate(Flow flow, int session) =>
        from report in flow.RunningTotals()
        let now = report.SoFar
        select (now.End(),
            $"<189>devname=\"fw\" eventtime={now.End() * 1000} logid=\"00000000{(report.IsLast ? 13 : 20)}\" type=\"traffic\" "
            + $"srcip={now.Source} srcport={now.SourcePort} dstip={now.Destination} dstport={now.DestinationPort} "
            + $"sessionid={session} proto={now.Protocol} action=\"{(flow.IsBlocked() ? "deny" : "accept")}\" "
            + $"duration={Seconds(now.Duration)} sentbyte={now.Bytes} rcvdbyte={now.ReplyBytes} sentpkt={now.Packets} "
            + $"rcvdpkt={now.ReplyPackets}");

    private static IEnumerable<Line> PaloAlto(Flow flow, int session)
    {
        Flow first = flow with { Duration = 0, Packets = 1, Bytes = 60, ReplyPackets = 0, ReplyBytes = 0 };
        return flow.IsBlocked() ? [Log(flow, "drop", "deny")] : [Log(first, "start", "allow"), Log(flow, "end", "allow")];

        Line Log(Flow now, string subtype, string action) => (now.End(),
            $"1,{Clock(now.End()):yyyy/MM/dd HH:mm:ss},007,TRAFFIC,{subtype},1,,{now.Source},{now.Destination},0.0.0.0,0.0.0.0,"
            + $"rule,,,ssl,vsys1,in,out,e1,e2,,,{session},1,{now.SourcePort},{now.DestinationPort},0,0,0x19,{now.Protocol},"
            + $"{action},{now.Bytes + now.ReplyBytes},{now.Bytes},{now.ReplyBytes},{now.Packets + now.ReplyPackets},"
            + $"{Clock(now.Start):yyyy/MM/dd HH:mm:ss},{Seconds(now.Duration)},any,0,1,0x0,,,0,{now.Packets},{now.ReplyPackets}");
    }

    private static IEnumerable<Line> Juniper(Flow flow, int session)
    {
        string counters = $" packets-from-client=\"{flow.Packets}\" bytes-from-client=\"{flow.Bytes}\" packets-from-server="
            + $"\"{flow.ReplyPackets}\" bytes-from-server=\"{flow.ReplyBytes}\" elapsed-time=\"{Seconds(flow.Duration)}\"";
        return flow.IsBlocked() ? [Log(flow.Start, "DENY")] : [Log(flow.Start, "CREATE"), Log(flow.End(), "CLOSE", counters)];

        Line Log(long time, string kind, string more = "") => (time,
            $"<14>1 {EventTime.ToIso(time)} srx RT_FLOW - RT_FLOW_SESSION_{kind} [junos@2636.1 source-address=\"{flow.Source}\" "
            + $"source-port=\"{flow.SourcePort}\" destination-address=\"{flow.Destination}\" destination-port="
            + $"\"{flow.DestinationPort}\" protocol-id=\"{flow.Protocol}\" session-id-32=\"{session}\"{more}]");
    }

    private static IEnumerable<Line> Sophos(Flow flow, int session)
    {
        Flow first = flow with { Duration = 0, Packets = 0, Bytes = 0, ReplyPackets = 0, ReplyBytes = 0 };
        return flow.IsBlocked() ? [Log(first, "Denied", "")] : [Log(first, "Allowed", "Start"), Log(flow, "Allowed", "Stop")];

        Line Log(Flow now, string verdict, string change) => (now.End(),
            $"<30>device=\"SFW\" date={Clock(now.End()):yyyy-MM-dd} time={Clock(now.End()):HH:mm:ss} timezone=\"UTC\" "
            + $"log_type=\"Firewall\" log_component=\"Firewall Rule\" log_subtype=\"{verdict}\" duration={Seconds(now.Duration)} "
            + $"src_ip={now.Source} dst_ip={now.Destination} protocol={now.Protocol} src_port={now.SourcePort} "
            + $"dst_port={now.DestinationPort} sent_pkts={now.Packets} recv_pkts={now.ReplyPackets} sent_bytes={now.Bytes} "
            + $"recv_bytes={now.ReplyBytes} connevent=\"{change}\" connid=\"{session}\"");
    }

    private static IEnumerable<Line> CheckPoint(Flow flow, int session)
    {
        string connection = $"ifdir:\"inbound\"; loguid:\"{{0x{session:x}}}\"; time:\"{Seconds(flow.Start)}\"; "
            + $"src:\"{flow.Source}\"; s_port:\"{flow.SourcePort}\"; dst:\"{flow.Destination}\"; "
            + $"service:\"{flow.DestinationPort}\"; proto:\"{flow.Protocol}\"; product:\"VPN-1 & FireWall-1\"";
        yield return (flow.Start, $"[action:\"{(flow.IsBlocked() ? "Drop" : "Accept")}\"; {connection}]");
        foreach ((Flow now, _) in flow.IsBlocked() ? [] : flow.RunningTotals())
        {
            yield return (now.End(), $"[action:\"Accept\"; {connection}; elapsed:\"{Seconds(now.Duration)}\"; "
                + $"client_inbound_packets:\"{now.Packets}\"; client_inbound_bytes:\"{now.Bytes}\"; "
                + $"client_outbound_packets:\"{now.ReplyPackets}\"; client_outbound_bytes:\"{now.ReplyBytes}\"]");
        }
    }

    private static IEnumerable<Line> Azure(Flow flow, int session)
    {
        yield return Log(flow.Start, flow.IsBlocked() ? 'D' : 'B', default);
        foreach (Flow piece in flow.IsBlocked() ? [] : flow.Pieces())
            yield return Log(piece.End(), piece.End() < flow.End() ? 'C' : 'E', piece);

        Line Log(long time, char state, Flow counted) => (time,
            "{\"flowRecords\":{\"flows\":[{\"flowGroups\":[{\"flowTuples\":[\""
            + $"{time / EventTime.Millisecond},{flow.Source},{flow.Destination},{flow.SourcePort},{flow.DestinationPort},"
            + $"{flow.Protocol},O,{state},NX,{counted.Packets},{counted.Bytes},{counted.ReplyPackets},{counted.ReplyBytes}"
            + "\"]}]}]}}");
    }
}
