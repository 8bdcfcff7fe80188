using System.Buffers;
using System.Buffers.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Messages;

/// <summary>What a collector has added to a flow message: the device that exported it, and when it was received.</summary>
/// <param name="Exporter">Null where the message does not say.</param>
/// <param name="Received">By the collector's clock; 0 where the message does not say.</param>
internal readonly record struct MessageOrigin(Address? Exporter, long Received)
{
    private static readonly SearchValues<byte> ValueEnds = SearchValues.Create("\",} \t\r\n"u8);

    /// <summary>Reads goflow2's JSON and protobuf, versions 1 and 2, and pmacct's JSON.</summary>
    public static MessageOrigin Of(ReadOnlySpan<byte> message)
    {
        if (!MessageDecoder.IsJson(message))
            return Goflow2Message.OriginOf(message);

        // Most messages have none of the keys. A search goes by its first and last byte, and quotes are everywhere.
        if (message.IndexOf("mpler"u8) < 0 && message.IndexOf("r_ip"u8) < 0)
            return default;
        if (Value(message, "\"sampler_address\""u8) is { IsEmpty: false } sampler)
            return new(AddressOf(sampler), TimeOf(Value(message, "\"time_received_ns\""u8), Unit.Nanoseconds));
        if (Value(message, "\"SamplerAddress\""u8) is { IsEmpty: false } oldSampler)
            return new(AddressOf(oldSampler), TimeOf(Value(message, "\"TimeReceived\""u8), Unit.Plain));
        return new(AddressOf(Value(message, "\"peer_ip_src\""u8)), 0);
    }

    // A search for the key costs far less than a second parse, and neither an address nor a number has escapes.
    private static ReadOnlySpan<byte> Value(ReadOnlySpan<byte> json, ReadOnlySpan<byte> key)
    {
        int at = json.IndexOf(key[1..]);
        if (at < 1 || json[at - 1] != '"' || json[(at + key.Length - 1)..].TrimStart(" \t\r\n"u8) is not [(byte)':', .. var rest])
            return [];
        rest = rest.TrimStart(" \t\r\n\""u8);
        return rest[..Math.Max(0, rest.IndexOfAny(ValueEnds))];
    }

    private static Address? AddressOf(ReadOnlySpan<byte> text) =>
        !text.IsEmpty && Address.TryParse(text, out Address address) ? address : null;

    private static long TimeOf(ReadOnlySpan<byte> text, Unit unit) =>
        Utf8Parser.TryParse(text, out long number, out int length) && length == text.Length && number > 0
        && Numbers.TryScale(number, 0, unit, out long time) && time is >= EventTime.Day and <= EventTime.Latest
            ? time
            : 0;
}
