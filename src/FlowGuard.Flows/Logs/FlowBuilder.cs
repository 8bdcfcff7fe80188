using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Turns records of any format into flows.</summary>
internal sealed class FlowBuilder
{
    private readonly FieldReader _read;

    public FlowBuilder(TimeZoneInfo zone)
    {
        Times = new TimeParser(zone);
        _read = new FieldReader(Record, Times);
    }

    /// <summary>The record to fill before <see cref="Build"/>.</summary>
    public LogRecord Record { get; } = new();

    public TimeParser Times { get; }

    /// <summary>Whether a <see cref="RecordKind.Whole"/> record has been seen.</summary>
    public bool SeenWhole { get; set; }

    /// <summary>The start of a record that has no time at all.</summary>
    public long? DefaultTime { get; set; }

    /// <summary>How many flows had their times repaired.</summary>
    public long Repaired { get; set; }

    /// <summary>The first protocol name, quoted, that was not understood in a log of no known tool.</summary>
    public string? UnknownProtocol { get; private set; }

    /// <summary>Why the last record gave no flow; null where it is something other than a flow.</summary>
    public string? Problem => _read.Problem;

    public bool Build(out Flow flow)
    {
        flow = default;
        _read.Problem = null;
        LogFormat format = Record.Format;
        RecordKind kind = format.KindOf(Record);
        SeenWhole |= kind == RecordKind.Whole;
        if (kind == RecordKind.Other || (kind == RecordKind.Half && SeenWhole))
            return false;

        ReadEndpoints(ref flow);
        bool repaired = ReadTimes(ref flow);
        ReadCounters(ref flow);
        if (Problem is not null)
            return false;
        format.Complete(Record, ref flow);
        if (!flow.Has(FlowFields.Protocol) && format is PlainLog && UnknownProtocol is null
            && !Names.IsPlaceholder(Record[Field.Protocol]))
            UnknownProtocol = Names.Quote(Record[Field.Protocol]);
        Repaired += repaired ? 1 : 0;
        return true;
    }

    private static FlowFields If(bool known, FlowFields field) => known ? field : FlowFields.None;

    private void ReadEndpoints(ref Flow flow)
    {
        if (!_read.Address(Field.Source, out Address source))
            _read.Problem ??= "there is no source address (src_ip)";
        if (!_read.Address(Field.Destination, out Address destination))
            _read.Problem ??= "there is no destination address (dst_ip)";
        flow.Known = If(_read.Protocol(out byte protocol), FlowFields.Protocol);
        bool ports = _read.Port(Field.SourcePort, protocol, out long from)
            | _read.Port(Field.DestinationPort, protocol, out long to);
        (flow.Source, flow.Destination, flow.Protocol) = (source, destination, protocol);
        (flow.SourcePort, flow.DestinationPort) = ((ushort)from, (ushort)to);
        if (IpProtocol.IsIcmp(protocol))
        {
            ports |= _read.Count(Field.IcmpType, out long type) | _read.Count(Field.IcmpCode, out long code);
            FlowRepair.Icmp(ref flow, type, code);
        }

        flow.Known |= If(ports, FlowFields.Ports);
    }

    private bool ReadTimes(ref Flow flow)
    {
        bool hasDuration = _read.Duration(out long duration), hasStart = _read.Time(Field.Start, out long start);
        long end = 0;

        // An end on the first day of 1970 is a zero, written in some time zone.
        bool hasEnd = !(hasStart && hasDuration) && _read.Time(Field.End, out end)
            && (end >= EventTime.Day || (hasStart && start < EventTime.Day));
        if (hasStart && hasEnd)
            (hasDuration, duration) = (true, end - start);
        else if (hasEnd)
            start = Math.Clamp(end - duration, 0, EventTime.Latest);
        else if (!hasStart && !_read.Time(Field.Received, out start) && !_read.Time(Field.Date, out start))
            start = DefaultTime ?? Lack("there is no start time");

        (flow.Start, flow.Duration) = (start, duration);
        flow.Known |= If(hasDuration, FlowFields.Duration);
        bool repaired = FlowRepair.IsNeeded(duration);
        if (repaired)
        {
            bool hasLater = _read.Time(Field.Received, out long later) || _read.Time(Field.End, out later);
            FlowRepair.Times(ref flow, hasLater ? later : start);
        }

        if (flow.Start + flow.Duration > EventTime.Latest)
            Lack("it ends after the year 9998");
        return repaired;
    }

    private long Lack(string problem)
    {
        _read.Problem ??= problem;
        return 0;
    }

    private void ReadCounters(ref Flow flow)
    {
        FlowFields known =
            If(_read.Count(Field.Packets, out long packets), FlowFields.Packets)
            | If(_read.Count(Field.Bytes, out long bytes), FlowFields.Bytes)
            | If(_read.Count(Field.ReplyPackets, out long replyPackets), FlowFields.ReplyPackets)
            | If(_read.Count(Field.ReplyBytes, out long replyBytes), FlowFields.ReplyBytes)
            | If(_read.Flags(Field.TcpFlags, out TcpBits flags), FlowFields.TcpFlags)
            | If(_read.Flags(Field.ReplyTcpFlags, out TcpBits replyFlags), FlowFields.ReplyTcpFlags);
        if (Record.Has(Field.Flags) && !Record.Has(Field.TcpFlags)
            && TcpFlagText.TryParse(Record[Field.Flags], Unit.Plain, out TcpBits likely))
            (flags, known) = (likely, known | FlowFields.TcpFlags);
        if (_read.Count(Field.TotalPackets, out long total))
            known |= Apportion(total, ref packets, ref replyPackets, known, FlowFields.Packets, FlowFields.ReplyPackets);
        if (_read.Count(Field.TotalBytes, out total))
            known |= Apportion(total, ref bytes, ref replyBytes, known, FlowFields.Bytes, FlowFields.ReplyBytes);
        _read.Count(Field.SamplingRate, out long rate, uint.MaxValue);

        (flow.Packets, flow.Bytes, flow.ReplyPackets, flow.ReplyBytes) = (packets, bytes, replyPackets, replyBytes);
        (flow.TcpFlags, flow.ReplyTcpFlags, flow.SamplingRate) = (flags, replyFlags, (uint)rate);
        flow.Continued = Record[Field.Continued] is [(byte)'t' or (byte)'T' or (byte)'1' or (byte)'y' or (byte)'Y', ..];
        flow.Known |= known;
    }

    // Derives the side that a record lacks from the total of both. A total alone stands as the source's.
    private FlowFields Apportion(
        long total, ref long sent, ref long replied, FlowFields known, FlowFields sentField, FlowFields replyField)
    {
        if ((known & sentField) == 0)
        {
            sent = Math.Max(0, total - replied);
            return sentField;
        }

        if ((known & replyField) != 0 || (total <= sent && !Record.Format.TotalsAreTwoWay))
            return FlowFields.None;
        replied = Math.Max(0, total - sent);
        return replyField;
    }
}
