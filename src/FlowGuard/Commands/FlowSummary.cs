using System.Text.Encodings.Web;
using System.Text.Json;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Commands;

/// <summary>The object that flows --summary prints: totals, how the inputs were read, and what they cannot show.</summary>
internal sealed class FlowSummary
{
    private const int FieldSets = 2 * (int)FlowFields.ReplyTcpFlags;

    private readonly ConversationCount _conversations = new();

    // The number of flows with each set of known fields, of TCP and of the rest.
    private readonly long[] _tcp = new long[FieldSets], _other = new long[FieldSets];
    private UInt128 _packets, _bytes;
    private long _count, _names, _first, _last, _sampled, _denied;

    public static void Write(SortedFlows flows, FlowSelection selection, Stream output)
    {
        var summary = new FlowSummary();
        while (flows.Next() is { IsEmpty: false } batch)
        {
            foreach (ref readonly Flow flow in selection.Of(batch))
                summary.Add(flow);
        }

        using (var json = new Utf8JsonWriter(output, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
            summary.Write(flows, json);
        output.WriteByte((byte)'\n');
    }

    private static void WriteList(Utf8JsonWriter json, string name, IEnumerable<string> items)
    {
        json.WriteStartArray(name);
        foreach (string item in items)
            json.WriteStringValue(item);
        json.WriteEndArray();
    }

    private static void WriteFormats(Utf8JsonWriter json, List<InputFormat> formats)
    {
        json.WriteStartArray("formats");
        foreach (InputFormat format in formats)
        {
            json.WriteStartObject();
            json.WriteString("name", format.Name);
            json.WriteString("syntax", format.Syntax);
            json.WriteStartObject("columns");
            foreach ((string field, string column) in format.Columns)
                json.WriteString(field, column);
            json.WriteEndObject();
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static long Count(long[] flows, FlowFields anyOf) =>
        flows.Where((_, known) => ((FlowFields)known & anyOf) != 0).Sum();

    private void Add(in Flow flow)
    {
        _names += flow.IsName ? 1 : 0;
        if (flow.IsName)
            return;
        _first = _count++ == 0 ? flow.Start : _first;
        _last = flow.Start;
        _packets += (ulong)flow.Packets + (ulong)flow.ReplyPackets;
        _bytes += (ulong)flow.Bytes + (ulong)flow.ReplyBytes;
        _conversations.Add(flow);
        _sampled += flow.SamplingRate > 1 ? 1 : 0;
        _denied += flow.Denied ? 1 : 0;
        (flow.Protocol == IpProtocol.Tcp ? _tcp : _other)[(int)flow.Known]++;
    }

    private void Write(SortedFlows flows, Utf8JsonWriter json)
    {
        json.WriteStartObject();
        json.WriteNumber("records", _count);
        json.WriteNumber("packets", (decimal)_packets);
        json.WriteNumber("bytes", (decimal)_bytes);
        json.WriteNumber("conversations", _conversations.Value);
        json.WriteString("first_time", _count > 0 ? EventTime.ToIso(_first) : null);
        json.WriteString("last_time", _count > 0 ? EventTime.ToIso(_last) : null);
        json.WriteNumber("skipped", flows.Skipped);
        json.WriteNumber("other_records", flows.Description.OtherRecords);
        json.WriteNumber("denied", _denied);
        json.WriteNumber("names", _names);
        WriteFormats(json, flows.Description.Formats);
        WriteList(json, "missing", Missing());
        WriteList(json, "not_seen", NotSeen(flows));
        if (_conversations.IsEstimate)
            flows.Description.AddNote(
                $"there are over {ConversationCount.UsualLimit:N0} conversations, so their number is estimated");
        WriteList(json, "notes", flows.Description.Notes);
        json.WriteEndObject();
    }

    // A firewall may log each start apart, without counters, so a field is missing only where few records have it.
    private bool Lacks(FlowFields anyOf) => (Count(_tcp, anyOf) + Count(_other, anyOf)) * 4 < _tcp.Sum() + _other.Sum();

    private IEnumerable<string> Missing()
    {
        (FlowFields Field, string Name)[] fields =
        [
            (FlowFields.Duration, "duration"), (FlowFields.Protocol, "protocol"), (FlowFields.Ports, "src_port"),
            (FlowFields.Ports, "dst_port"), (FlowFields.Packets, "packets"), (FlowFields.Bytes, "bytes"),
            (FlowFields.ReplyPackets, "reply_packets"), (FlowFields.ReplyBytes, "reply_bytes"),
        ];
        IEnumerable<string> missing = fields.Where(field => Lacks(field.Field)).Select(field => field.Name);
        return Count(_tcp, FlowFields.TcpFlags) * 4 < _tcp.Sum() ? missing.Append("tcp_flags") : missing;
    }

    private IEnumerable<string> NotSeen(SortedFlows flows)
    {
        bool repliesAreRecords = _conversations.BothWays >= 0.1;
        if (_denied == _count && _denied > 0)
            yield return "uploads, tunnels, beacons that get through and password guessing: only denied traffic is logged";
        else if (Lacks(FlowFields.Bytes | FlowFields.ReplyBytes))
            yield return "uploads, and DNS tunnels by their size: there are no byte counts";
        else if (flows.Description.Notes.Contains(DoubtText.OnlyTotal))
            yield return "uploads: bytes are known only as a total of both directions";
        if (Lacks(FlowFields.Ports))
            yield return "port scans, password guessing and DNS tunnels: there are no ports";
        if (Lacks(FlowFields.Packets))
            yield return "floods within few connections: there are no packet counts";
        if (Lacks(FlowSides.Sent | FlowSides.Replied))
            yield return "outages, and scans other than by their number: nothing shows what was answered";
        else if (Lacks(FlowSides.Replied) && !repliesAreRecords)
            yield return "unanswered UDP, and uploads as against downloads if bytes are of both directions: there are no replies";
        if (_sampled * 2 > _count)
            yield return "slow scans, password guessing and beacons: the packets are sampled";
    }
}
