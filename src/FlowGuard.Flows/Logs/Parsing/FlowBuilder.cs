using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Turns records of any format into flows.</summary>
internal sealed class FlowBuilder
{
    private readonly FieldReader _read;
    private bool _isOther;

    public FlowBuilder(TimeZoneInfo zone)
    {
        Times = new TimeParser(zone);
        _read = new FieldReader(Record, Times);
        Counters = new CounterReader(Record, _read);
        NameBuilder = new NameBuilder(Record, _read);
    }

    /// <summary>The record to fill before <see cref="Build"/>.</summary>
    public LogRecord Record { get; } = new(LogFormats.All);

    public TimeParser Times { get; }

    public CounterReader Counters { get; }

    public NameBuilder NameBuilder { get; }

    /// <inheritdoc cref="ReadOptions.Names"/>
    public bool ReadsNames { get; set; }

    /// <summary>Whether the last record, which gave a flow, has a name or a MAC to read.</summary>
    public bool HasOwnNames => (Record.Has(Field.DestinationName) || Record.Has(Field.SourceMac)) && ReadsNames;

    /// <summary>Whether the last record, which gave no flow, may tell of names.</summary>
    public bool MayBeNameEvent => _isOther && ReadsNames;

    /// <summary>Whether a <see cref="RecordKind.Whole"/> record has been seen.</summary>
    public bool SeenWhole { get; set; }

    /// <summary>The start of a record that has no time at all.</summary>
    public long? DefaultTime { get; set; }

    /// <inheritdoc cref="FieldReader.Written"/>
    public long Written { get => _read.Written; set => _read.Written = value; }

    /// <summary>The record's own time, if it has one that can be read.</summary>
    public long? RecordTime => _read.Time(Field.Received, out long time) ? time : null;

    /// <summary>How many flows had their times repaired.</summary>
    public long Repaired { get; set; }

    /// <summary>The first protocol name, quoted, that was not understood in a log of no known tool.</summary>
    public string? UnknownProtocol { get; private set; }

    /// <summary>Why the last record gave no flow; null where it is something other than a flow.</summary>
    public string? Problem => _read.Problem;

    /// <summary>The place of the last flow in its session.</summary>
    public SessionReport Report { get; private set; }

    public bool Build(out Flow flow)
    {
        flow = default;
        _read.Problem = null;
        LogFormat format = Record.Format;
        Record.DropForeign();
        RecordKind kind = format.KindOf(Record);
        _isOther = kind == RecordKind.Other;
        SeenWhole |= kind == RecordKind.Whole;
        if (kind is RecordKind.Other or RecordKind.Tuples || (kind == RecordKind.Half && SeenWhole))
            return false;

        format.Prepare(Record);
        ReadEndpoints(ref flow);
        bool repaired = ReadTimes(ref flow);
        Counters.Read(ref flow);
        ReadFlags(ref flow);
        ReadMarks(ref flow);
        if (Problem is not null)
            return false;
        format.Complete(Record, ref flow);
        Counters.ShareTotal(ref flow);
        NetFlowFields.Orient(Record, ref flow);
        Report = format.ReportOf(Record, ref flow);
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
        if (Record.Has(Field.Start) && Record.UnitOf(Field.Start) == Unit.TimeOrUptime
            && Uptimes.TryRead(Record, _read, ref flow))
            return false;
        bool hasDuration = _read.Duration(out long duration), hasStart = _read.Time(Field.Start, out long start);
        long end = 0;

        // An end on the first day of 1970 is a zero, written in some time zone.
        bool hasEnd = !(hasStart && hasDuration) && _read.Time(Field.End, out end)
            && (end >= EventTime.Day || (hasStart && start < EventTime.Day));
        if (hasStart && hasEnd)
            (hasDuration, duration) = (true, end - start);
        else if (hasEnd)
            start = Math.Clamp(end - duration, 0, EventTime.Latest);
        else if (!hasStart && !_read.Time(Field.Received, out start) && !ReadDateAlone(out start))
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

    // A date that goes with a time is no start where that time is missing.
    private bool ReadDateAlone(out long start) =>
        _read.Time(Field.Date, out start) && !Record.Has(Field.Start) && !Record.Has(Field.End) && !Record.Has(Field.Received);

    private long Lack(string problem)
    {
        _read.Problem ??= problem;
        return 0;
    }

    private void ReadFlags(ref Flow flow)
    {
        FlowFields known = If(_read.Flags(Field.TcpFlags, out TcpBits flags), FlowFields.TcpFlags)
            | If(_read.Flags(Field.ReplyTcpFlags, out TcpBits replyFlags), FlowFields.ReplyTcpFlags);
        if (Record.Has(Field.Flags) && !Record.Has(Field.TcpFlags) && AreTcpFlags(flow.Protocol, out TcpBits likely))
        {
            (flags, known) = (likely, known | FlowFields.TcpFlags);
            Record.Move(Field.Flags, Field.TcpFlags);
        }

        (flow.TcpFlags, flow.ReplyTcpFlags) = (flags, replyFlags);
        flow.Known |= known;
    }

    // Only TCP has flags, and they have twelve bits at the most.
    private bool AreTcpFlags(byte protocol, out TcpBits flags)
    {
        ReadOnlySpan<byte> text = Record[Field.Flags];
        return TcpFlagText.TryParse(text, Unit.Plain, out flags) && (protocol is IpProtocol.Tcp or 0 || flags == TcpBits.None)
            && !(Numbers.TryParseCount(text, decimalComma: false, out long bits) && bits >= 1 << 12);
    }

    private void ReadMarks(ref Flow flow)
    {
        _read.Count(Field.SamplingRate, out long rate, uint.MaxValue);
        flow.SamplingRate = (uint)rate;
        flow.Continued = IsTrue(Record[Field.Continued]);
        if (Record.Has(Field.Denied))
            flow.Denied = IsTrue(Record[Field.Denied]);
        else if (Record.Has(Field.Action) && FirewallActions.Denies(Record[Field.Action]))
            flow.Deny();
        if (Record[Field.Exporter] is { IsEmpty: false } name)
        {
            bool isNumber = Numbers.ReadDigits(name, out long number) == name.Length && name.Length <= 5;
            flow.Exporter = isNumber && number <= ushort.MaxValue ? (ushort)number : ExporterNumber.Of(name);
        }

        static bool IsTrue(ReadOnlySpan<byte> text) =>
            text is [(byte)'t' or (byte)'T' or (byte)'1' or (byte)'y' or (byte)'Y', ..];
    }
}
