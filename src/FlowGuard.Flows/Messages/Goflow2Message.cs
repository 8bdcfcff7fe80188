using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Messages;

/// <summary>
/// goflow2's FlowMessage in protobuf, versions 1 and 2, and cloudflare/goflow's. Their field numbers clash, so no one
/// generated class reads them all; reading the wire format also allocates nothing.
/// </summary>
internal static class Goflow2Message
{
    private const int Varint = 0, Fixed64 = 1, Delimited = 2, Fixed32 = 5;

    private enum Number
    {
        ReceivedSeconds = 2,
        SamplingRate = 3,
        EndSeconds = 5,
        Source = 6,
        Destination = 7,
        Bytes = 9,
        Packets = 10,
        Sampler = 11,
        Protocol = 20,
        SourcePort = 21,
        DestinationPort = 22,
        TcpFlags = 26,
        SourceMac = 27,
        IcmpType = 31,
        IcmpCode = 32,
        StartSeconds = 38,
        StartMilliseconds = 63,
        EndMilliseconds = 64,
        ReceivedNanoseconds = 110,
        StartNanoseconds = 111,
        EndNanoseconds = 112,
    }

    /// <summary>The length of the first message with its prefix; 0 where it is not all there.</summary>
    public static int FrameLength(ReadOnlySpan<byte> stream)
    {
        ReadOnlySpan<byte> rest = stream;
        return TryTakeVarint(ref rest, out ulong length) && length <= (ulong)rest.Length
            ? stream.Length - rest.Length + (int)length
            : 0;
    }

    /// <summary>
    /// Decodes a message into its flow and, if there is room and it has one, its source's MAC. Returns how many records that is.
    /// A sampled frame that is not IP gives none, and no problem.
    /// </summary>
    public static int Decode(
        ReadOnlySpan<byte> message, long? timestamp, Span<Flow> records, out bool repaired, out string? problem)
    {
        ref Flow flow = ref records[0];
        (flow, repaired, problem) = (default, false, null);
        Span<ulong> values = stackalloc ulong[(int)Number.EndNanoseconds + 1];
        if (!(TryUnframe(message, out ReadOnlySpan<byte> body) && TryReadFields(body, values, ref flow))
            && !TryReadFields(message, values, ref flow))
        {
            problem = $"the message is neither text nor goflow2's protobuf: {Names.Quote(message)}";
            return 0;
        }

        if (values[(int)Number.Source] == 0 || values[(int)Number.Destination] == 0)
            return 0;
        problem = ReadCounters(values, ref flow) ?? ReadTimes(values, timestamp, ref flow, out repaired);
        if (problem is not null)
            return 0;
        if (records.Length == 1 || !NameText.IsSender(values[(int)Number.SourceMac]))
            return 1;
        records[1] = NameRecord.MacOf(flow, values[(int)Number.SourceMac]).ToFlow();
        return 2;
    }

    /// <summary>The exporter and the time of receipt of a message that <see cref="Decode"/> has given a flow of.</summary>
    public static MessageOrigin OriginOf(ReadOnlySpan<byte> message)
    {
        message = TryUnframe(message, out ReadOnlySpan<byte> body) ? body : message;
        MessageOrigin origin = default;
        while (TryTakeVarint(ref message, out ulong tag))
        {
            (var number, int type) = ((Number)(tag >> 3), (int)tag & 7);
            ulong value = type == Fixed64 ? 8UL : 4UL;
            if ((type is Varint or Delimited && !TryTakeVarint(ref message, out value))
                || (type != Varint && value > (ulong)message.Length))
                break;
            if (number == Number.Sampler && type == Delimited && value is 4 or 16)
                origin = origin with { Exporter = Address.FromBytes(message[..(int)value]) };
            else if (number is Number.ReceivedSeconds or Number.ReceivedNanoseconds && type == Varint)
                origin = origin with { Received = Time(value, number) };
            message = type == Varint ? message : message[(int)value..];
        }

        return origin;
    }

    // A framed message starts with the length of the rest, after which may come a line feed.
    private static bool TryUnframe(ReadOnlySpan<byte> message, out ReadOnlySpan<byte> body)
    {
        bool framed = TryTakeVarint(ref message, out ulong length)
            && (length == (ulong)message.Length || (message is [.., (byte)'\n'] && length == (ulong)message.Length - 1));
        body = framed ? message[..(int)length] : [];
        return framed;
    }

    // Keeps each number under its field number, and for an address its length. Much text is valid protobuf by chance, so a
    // message must also have an address or a time of receipt.
    private static bool TryReadFields(ReadOnlySpan<byte> message, Span<ulong> values, ref Flow flow)
    {
        values.Clear();
        while (!message.IsEmpty)
        {
            if (!TryTakeVarint(ref message, out ulong tag) || tag >> 3 is 0 or > int.MaxValue)
                return false;
            (int number, int type) = ((int)(tag >> 3), (int)tag & 7);
            ulong value = type == Fixed64 ? 8UL : 4UL;
            if (type is not (Varint or Fixed64 or Delimited or Fixed32)
                || (type is Varint or Delimited && !TryTakeVarint(ref message, out value)))
                return false;
            bool isAddress = (Number)number is Number.Source or Number.Destination;
            if ((type != Varint && value > (ulong)message.Length)
                || (isAddress && (type != Delimited || value is not (0 or 4 or 16))))
                return false;
            if (number < values.Length && (type == Varint || isAddress))
                values[number] = value;
            if (isAddress && value > 0 && (Number)number == Number.Source)
                flow.Source = Address.FromBytes(message[..(int)value]);
            else if (isAddress && value > 0)
                flow.Destination = Address.FromBytes(message[..(int)value]);
            else if ((Number)number == Number.Sampler && type == Delimited && value > 0)
                flow.Exporter = ExporterNumber.OfSampler(message[..(int)value]);
            message = type == Varint ? message : message[(int)value..];
        }

        return values[(int)Number.Source] != 0 || values[(int)Number.ReceivedNanoseconds] != 0
            || values[(int)Number.ReceivedSeconds] > ushort.MaxValue;
    }

    private static string? ReadCounters(ReadOnlySpan<ulong> values, ref Flow flow)
    {
        (ulong packets, ulong bytes) = (values[(int)Number.Packets], values[(int)Number.Bytes]);
        (ulong from, ulong to) = (values[(int)Number.SourcePort], values[(int)Number.DestinationPort]);
        (ulong protocol, ulong rate) = (values[(int)Number.Protocol], values[(int)Number.SamplingRate]);
        if (Math.Max(packets, bytes) > Numbers.LargestCount || Math.Max(from, to) > ushort.MaxValue || protocol > byte.MaxValue
            || rate > uint.MaxValue)
            return "a counter, port, protocol or sampling rate is out of range";
        (flow.Packets, flow.Bytes, flow.SamplingRate) = ((long)packets, (long)bytes, (uint)rate);
        (flow.Protocol, flow.SourcePort, flow.DestinationPort) = ((byte)protocol, (ushort)from, (ushort)to);
        flow.TcpFlags = (TcpBits)(byte)values[(int)Number.TcpFlags];
        if (IpProtocol.IsIcmp(flow.Protocol))
            FlowRepair.Icmp(ref flow, (long)values[(int)Number.IcmpType], (long)values[(int)Number.IcmpCode]);

        // Protobuf leaves zeros out, and no flow has zero packets: the exporter sent none.
        flow.Known = FlowFields.Protocol | FlowFields.Ports | FlowFields.TcpFlags
            | (packets > 0 ? FlowFields.Packets : 0) | (bytes > 0 ? FlowFields.Bytes : 0);
        return null;
    }

    private static string? ReadTimes(ReadOnlySpan<ulong> values, long? timestamp, ref Flow flow, out bool repaired)
    {
        long received = Time(values, Number.ReceivedNanoseconds), start = Time(values, Number.StartNanoseconds);
        long end = Time(values, Number.EndNanoseconds);

        // In version 2 field 38 holds IP flags, and in cloudflare/goflow 63 and 64 are about PPP: all far too small for times.
        if (received == 0 && start == 0 && end == 0)
        {
            received = Time(values, Number.ReceivedSeconds);
            start = Time(values, Number.StartMilliseconds) is > 0 and var first ? first : Time(values, Number.StartSeconds);
            end = Time(values, Number.EndMilliseconds) is > 0 and var last ? last : Time(values, Number.EndSeconds);
        }

        flow.Start = start > 0 ? start : end > 0 ? end : received > 0 ? received : timestamp ?? 0;
        if (start > 0 && end > 0)
            (flow.Duration, flow.Known) = (end - start, flow.Known | FlowFields.Duration);
        repaired = FlowRepair.IsNeeded(flow.Duration);
        if (repaired)
            FlowRepair.Times(ref flow, received > 0 ? received : end);
        return flow.Start > 0 ? null : "there is no start time";
    }

    private static long Time(ReadOnlySpan<ulong> values, Number number) => Time(values[(int)number], number);

    // Zero for a value that is absent, on the first day of 1970 or beyond any time.
    private static long Time(ulong value, Number number)
    {
        Unit unit = number >= Number.ReceivedNanoseconds ? Unit.Nanoseconds
            : number >= Number.StartMilliseconds ? Unit.Milliseconds
            : Unit.Plain;
        return value <= long.MaxValue && Numbers.TryScale((long)value, 0, unit, out long time)
            && time >= EventTime.Day ? time : 0;
    }

    private static bool TryTakeVarint(scoped ref ReadOnlySpan<byte> text, out ulong value)
    {
        const int LongestVarint = 10;
        value = 0;
        for (int i = 0; i < text.Length && i < LongestVarint; i++)
        {
            value |= (ulong)(text[i] & 0x7F) << (7 * i);
            if (text[i] < 0x80)
            {
                text = text[(i + 1)..];
                return true;
            }
        }

        return false;
    }
}
