using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Messages;

/// <summary>
/// Decodes the messages of a flows topic: JSON of any format that files may have, or goflow2's protobuf, found from each
/// message's content. One thread uses it at a time.
/// </summary>
internal sealed class MessageDecoder(ReadOptions options)
{
    private readonly JsonParser _json = new(new ColumnTable(options.Columns), options.FindZone(), byLine: false);
    private readonly Flow[] _single = new Flow[1];
    private Conventions _conventions = new(null, options.DateOrder);

    /// <summary>How many flows have had their times repaired.</summary>
    public long Repaired { get; private set; }

    /// <summary>
    /// The flows of one message, valid until the next call. Most messages hold one. There is none, and no problem, in a
    /// tombstone or a record of another kind, such as Suricata's alerts.
    /// </summary>
    /// <param name="message">The message's value.</param>
    /// <param name="timestamp">The message's own time, in microseconds, for a record that has none.</param>
    /// <param name="problem">Why the message, or one of several records in it, cannot be read; else null.</param>
    public ReadOnlySpan<Flow> Decode(ReadOnlySpan<byte> message, long? timestamp, out string? problem)
    {
        problem = null;
        timestamp = timestamp is > 0 and <= EventTime.Latest ? timestamp : null;
        if (message.Length > BlockReader.LongestRecord)
        {
            problem = $"the message is longer than the limit of {BlockReader.LongestRecord >> 20} MB";
            return [];
        }

        if (IsJson(message))
            return DecodeJson(message, timestamp, out problem);
        bool isFlow = Goflow2Message.TryDecode(message, timestamp, out _single[0], out bool repaired, out problem);
        Repaired += repaired ? 1 : 0;
        return isFlow ? _single : [];
    }

    // A length prefix can be a brace, a bracket or a space, but the tag of a field follows it.
    private static bool IsJson(ReadOnlySpan<byte> message)
    {
        ReadOnlySpan<byte> text = message.Trim("\uFEFF \t\r\n[]"u8);
        return text.IsEmpty || (text[0] == '{' && text[1..].TrimStart(" \t\r\n"u8) is [(byte)'"' or (byte)'}', ..]);
    }

    private ReadOnlySpan<Flow> DecodeJson(ReadOnlySpan<byte> message, long? timestamp, out string? problem)
    {
        TextBlock block = _json.Block;
        if (block.Buffer.Length < message.Length)
            block.Buffer = new byte[2 * message.Length];
        message.CopyTo(block.Buffer);
        block.Length = message.Length;
        _json.Builder.DefaultTime = timestamp;
        _json.Parse(_conventions);
        if (_json.Builder.SeenWhole != _conventions.SeenWhole)
            _conventions = _conventions with { SeenWhole = true };
        if (_json.Builder.Times.Ambiguous is { } date)
        {
            problem = $"the date {date} can be read with the day or the month first; set Input:DateOrder";
            return [];
        }

        Repaired += _json.Builder.Repaired;
        problem = _json.BadRecords.Count > 0 ? _json.BadRecords[0].Cause : null;
        return _json.Flows;
    }
}
