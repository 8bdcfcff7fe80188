using System.Text;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

/// <summary>Builds the messages that carry names.</summary>
internal static class NameWire
{
    public const string Site = "www.site.example";
    public const int A = 1, Alias = 5, Aaaa = 28;

    public static byte[] Ascii(string text) => Encoding.ASCII.GetBytes(text);

    public static byte[] Counted(byte[] bytes) => [.. U16(bytes.Length), .. bytes];

    /// <summary>A ClientHello without a record, in which the name stands between two runs of padding.</summary>
    public static byte[] Hello(string name = Site, int before = 20, int after = 20)
    {
        byte[] serverName = name is null ? [] : [0, 0, .. Counted(Counted([0, .. Counted(Ascii(name))]))];
        byte[] extensions = [0, 21, .. Counted(new byte[before]), .. serverName, 0, 21, .. Counted(new byte[after])];
        return [1, 0, .. Counted([3, 3, .. new byte[32], 2, 7, 7, .. Counted([0x13, 1]), 1, 0, .. Counted(extensions)])];
    }

    public static byte[] InRecords(byte[] message, int size = 16384) =>
        [.. message.Chunk(size).SelectMany(IEnumerable<byte> (part) => [22, 3, 1, .. Counted(part)])];

    public static byte[] Labels(string name) =>
        [.. name.Split('.').SelectMany(IEnumerable<byte> (label) => [(byte)label.Length, .. Ascii(label)]), 0];

    public static byte[] Query(string name = Site, int id = 7) => Dns(id, 0x0100, Labels(name), A, []);

    public static byte[] Response(string name = Site, int id = 7, int code = 0, int type = A, params byte[][] answers) =>
        Dns(id, 0x8180 | code, Labels(name), type, answers);

    public static byte[] Dns(int id, int flags, byte[] labels, int type, byte[][] answers) =>
    [
        .. U16(id), .. U16(flags), 0, 1, .. U16(answers.Length), 0, 0, 0, 0, .. labels, .. U16(type), 0, 1,
        .. answers.SelectMany(answer => answer),
    ];

    /// <summary>A record whose owner is the question, unless it is named.</summary>
    public static byte[] Answer(int type, byte[] value, string owner = null) =>
        [.. owner is null ? [0xC0, 12] : Labels(owner), .. U16(type), 0, 1, .. U32(60), .. Counted(value)];

    public static byte[] Dhcp(int type, string leased = "0.0.0.0", params byte[] options) =>
    [
        (byte)(type is 2 or 5 or 6 ? 2 : 1), 1, 6, 0, .. new byte[12], .. Bytes(leased), .. new byte[8], .. Hex("02aabbccddee"),
        .. new byte[202], .. Hex("63825363"), 0, 53, 1, (byte)type, .. options, 255,
    ];

    public static byte[] Option(int code, byte[] value) => [(byte)code, (byte)value.Length, .. value];
}
