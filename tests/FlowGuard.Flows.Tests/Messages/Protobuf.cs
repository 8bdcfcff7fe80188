using Google.Protobuf;

namespace FlowGuard.Flows.Tests.Messages;

/// <summary>goflow2's messages, encoded by Google's library.</summary>
internal static class Protobuf
{
    private const long Start = 1_741_947_300;

    private static readonly (int, object)[] Web =
    [
        (1, 4L), (3, 100L), (6, new byte[] { 10, 0, 0, 5 }), (7, new byte[] { 192, 0, 2, 1 }), (9, 700L), (10, 6L),
        (11, new byte[16]), (20, 6L), (21, 50_000L), (22, 443L), (26, 27L),
    ];

    /// <summary>One flow as each version sends it.</summary>
    public static readonly Dictionary<string, byte[]> Versions = new()
    {
        ["v2"] = Encode([.. Web, (38, 2L), (110, (Start + 60) * 1_000_000_000), (111, Start * 1_000_000_000),
            (112, (Start + 2) * 1_000_000_000)]),
        ["v1"] = Encode([.. Web, (2, Start + 60), (5, Start + 3), (38, Start + 1), (63, Start * 1000), (64, (Start + 2) * 1000)]),
        ["cloudflare"] = Encode([.. Web, (2, Start + 60), (5, Start + 2), (38, Start), (63, 1L), (64, 0xFF03L)]),
    };

    public static byte[] Encode(params (int Number, object Value)[] fields) => Write(output =>
    {
        foreach ((int number, object value) in fields)
        {
            output.WriteTag(number, value is byte[]? WireFormat.WireType.LengthDelimited : WireFormat.WireType.Varint);
            if (value is byte[] bytes)
                output.WriteBytes(ByteString.CopyFrom(bytes));
            else
                output.WriteInt64((long)value);
        }
    });

    public static byte[] Framed(byte[] message) => Write(output => output.WriteBytes(ByteString.CopyFrom(message)));

    private static byte[] Write(Action<CodedOutputStream> write)
    {
        var bytes = new MemoryStream();
        using (var output = new CodedOutputStream(bytes))
            write(output);
        return bytes.ToArray();
    }
}
