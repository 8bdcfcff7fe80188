using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Messages;

/// <summary>
/// Decodes the messages of a flows topic or of syslog: JSON or firewall lines of any format that files may have, or
/// goflow2's protobuf, found from each message's content. One thread uses it at a time.
/// </summary>
internal sealed class MessageDecoder(ReadOptions options)
{
    private readonly JsonParser _json = new(new ColumnTable(options.Columns), options.FindZone(), byLine: false);
    private readonly LineParser _lines = new(new ColumnTable(options.Columns), options.FindZone());
    private readonly SessionTable _sessions = new();
    private readonly Flow[] _binary = new Flow[options.Names ? 2 : 1];
    private Conventions _conventions = new(null, options.DateOrder);

    /// <summary>How many flows have had their times repaired.</summary>
    public long Repaired { get; private set; }

    /// <summary>Whether the last message reported on a session, so that its flows depend on the messages before it.</summary>
    public bool HadReports { get; private set; }

    /// <summary>While set, as for messages that are read again, those with reports give no flow and change nothing.</summary>
    public bool SkipsReports { get; set; }

    /// <summary>What the last message has newly shown that the user should hear of, though it could be read; else null.</summary>
    public string? Notice { get; private set; }

    /// <summary>
    /// The flows and name records of one message, valid until the next call. There is none, and no problem, in a
    /// tombstone or a record of another kind, such as Suricata's alerts.
    /// </summary>
    /// <param name="message">The message's value.</param>
    /// <param name="timestamp">The message's own time, in microseconds, for a record that has none.</param>
    /// <param name="problem">Why the message, or one of several records in it, cannot be read; else null.</param>
    public ReadOnlySpan<Flow> Decode(ReadOnlySpan<byte> message, long? timestamp, out string? problem)
    {
        problem = null;
        HadReports = false;
        Notice = null;
        timestamp = timestamp is > 0 and <= EventTime.Latest ? timestamp : null;
        if (message.Length > BlockReader.LongestRecord)
        {
            problem = $"the message is longer than the limit of {BlockReader.LongestRecord >> 20} MB";
            return [];
        }

        if (IsJson(message))
            return DecodeText(_json, message, timestamp, out problem);
        if (IsText(message))
            return DecodeText(_lines, message, timestamp, out problem);
        int count = Goflow2Message.Decode(message, timestamp, _binary, out bool repaired, out problem);
        Repaired += repaired ? 1 : 0;
        return _binary.AsSpan(0, count);
    }

    /// <summary>
    /// Writes what earlier messages have shown, such as how much of each open session is counted. A decoder that loads it
    /// goes on as this one would.
    /// </summary>
    public void Save(BinaryWriter writer)
    {
        writer.Write(_conventions.SeenWhole);
        writer.Write((byte)_conventions.Out);
        _sessions.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _conventions = _conventions with { SeenWhole = reader.ReadBoolean(), Out = (OutCounters)reader.ReadByte() };
        _sessions.Load(reader);
    }

    // A length prefix can be a brace, a bracket or a space, but the tag of a field follows it.
    public static bool IsJson(ReadOnlySpan<byte> message)
    {
        if (message is [(byte)'{', (byte)'"', ..])
            return true;
        ReadOnlySpan<byte> text = message.Trim("\uFEFF \t\r\n[]"u8);
        return text.IsEmpty || (text[0] == '{' && text[1..].TrimStart(" \t\r\n"u8) is [(byte)'"' or (byte)'}', ..]);
    }

    // Protobuf has control characters within its first bytes: tags, lengths and small numbers.
    private static bool IsText(ReadOnlySpan<byte> message)
    {
        ReadOnlySpan<byte> head = message.TrimEnd((byte)0);
        head = head[..Math.Min(head.Length, 64)];
        return !head.ContainsAnyInRange((byte)0, (byte)('\t' - 1)) && !head.ContainsAnyInRange((byte)('\r' + 1), (byte)(' ' - 1));
    }

    private ReadOnlySpan<Flow> DecodeText(BlockParser parser, ReadOnlySpan<byte> message, long? timestamp, out string? problem)
    {
        parser.Block.Fill(message);
        parser.Builder.ReadsNames = options.Names;
        parser.Builder.DefaultTime = timestamp;
        parser.Builder.Written = timestamp ?? EventTime.From(DateTimeOffset.UtcNow);
        parser.Parse(_conventions);
        if (parser.Builder.SeenWhole != _conventions.SeenWhole || parser.Builder.Counters.Out != _conventions.Out)
            _conventions = _conventions with { SeenWhole = parser.Builder.SeenWhole, Out = parser.Builder.Counters.Out };
        if (parser.Builder.Times.Ambiguous is { } date)
        {
            problem = $"the date {date} can be read with the day or the month first; set Input:DateOrder";
            return [];
        }

        if (parser.Use.Unused.IsNew)
            (Notice, parser.Use.Unused.IsNew) = (parser.Use.Unused.Notice, false);
        Repaired += parser.Builder.Repaired;
        problem = parser.BadRecords.Count > 0 ? parser.BadRecords[0].Cause : null;
        HadReports = parser.HasReports;
        return HadReports && SkipsReports ? [] : parser.NewFlows(_sessions);
    }
}
