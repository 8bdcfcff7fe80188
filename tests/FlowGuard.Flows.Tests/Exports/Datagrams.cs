using FlowGuard.Flows.Tests.Captures;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Exports;

/// <summary>A field of a NetFlow v9 or IPFIX record, with its value.</summary>
internal sealed record Field(int Id, byte[] Value, int Enterprise = 0, bool Variable = false)
{
    public Field(int id, long value, int length = 4)
        : this(id, Number(value, length))
    {
    }

    public byte[] Specifier => [.. U16(Enterprise > 0 ? Id | 0x8000 : Id), .. U16(Variable ? 65535 : Value.Length),
        .. Enterprise > 0 ? U32(Enterprise) : []];

    public byte[] Encoded =>
        !Variable ? Value : Value.Length < 255 ? [(byte)Value.Length, .. Value] : [255, .. U16(Value.Length), .. Value];
}

/// <summary>Builds export datagrams, sent at noon by a device that has been up for 100 seconds.</summary>
internal static class Datagrams
{
    public const long NoonSeconds = CaptureFile.Noon / EventTime.Second, Uptime = 100_000;

    public static Field[] Ends { get; } = [new(8, Bytes(Client)), new(12, Bytes(Server))];

    public static Field[] Web { get; } =
        [.. Ends, new(4, 6, 1), new(7, 40000, 2), new(11, 443, 2), new(6, 0x1B, 1), new(1, 900, 3), new(2, 7, 8)];

    public static byte[] V5(
        long first = 90_000, long last = 95_000, long uptime = Uptime, long sequence = 0, int protocol = 6, int port = 443) =>
    [
        0, 5, 0, 1, .. U32(uptime), .. U32(NoonSeconds), .. U32(0), .. U32(sequence), 0, 0, .. U16(0x4000 | 100),
        .. Bytes(Client), .. Bytes(Server), .. new byte[8], .. U32(7), .. U32(900), .. U32(first), .. U32(last),
        .. U16(protocol == 6 ? 40000 : 0), .. U16(port), 0, 0x1B, (byte)protocol, .. new byte[9],
    ];

    public static byte[] V9(byte[] sets, long domain = 0, long sequence = 0) =>
        [0, 9, 0, 1, .. U32(Uptime), .. U32(NoonSeconds), .. U32(sequence), .. U32(domain), .. sets];

    public static byte[] Ipfix(byte[] sets, long sequence = 0) =>
        [0, 10, .. U16(16 + sets.Length), .. U32(NoonSeconds), .. U32(sequence), .. U32(0), .. sets];

    public static byte[] Set(int id, byte[] body) => [.. U16(id), .. U16(4 + Padded(body).Length), .. Padded(body)];

    public static byte[] Data(Field[] fields, int id = 256) => Set(id, [.. fields.SelectMany(field => field.Encoded)]);

    public static byte[] V9Template(Field[] fields, int id = 256) =>
        Set(0, [.. U16(id), .. U16(fields.Length), .. Specifiers(fields)]);

    public static byte[] IpfixTemplate(Field[] fields) => Set(2, [.. U16(256), .. U16(fields.Length), .. Specifiers(fields)]);

    /// <summary>A template and its record in one datagram.</summary>
    public static byte[] V9Record(params Field[] fields) => V9([.. V9Template(fields), .. Data(fields)]);

    /// <inheritdoc cref="V9Record"/>
    public static byte[] IpfixRecord(params Field[] fields) => Ipfix([.. IpfixTemplate(fields), .. Data(fields)]);

    /// <summary>An options template and its record, whose first field is the scope.</summary>
    public static byte[] V9Options(params Field[] fields) =>
        V9([.. Set(1, [.. U16(300), .. U16(4), .. U16(4 * (fields.Length - 1)), .. Specifiers(fields)]), .. Data(fields, 300)]);

    /// <inheritdoc cref="V9Options"/>
    public static byte[] IpfixOptions(params Field[] fields) =>
        Ipfix([.. Set(3, [.. U16(300), .. U16(fields.Length), .. U16(1), .. Specifiers(fields)]), .. Data(fields, 300)]);

    public static byte[] SFlow(string agent, params byte[][] samples) =>
        [
            .. U32(5), .. U32(agent.Contains(':') ? 2 : 1), .. Bytes(agent), .. new byte[12], .. U32(samples.Length),
            .. samples.SelectMany(s => s),
        ];

    /// <summary>A flow sample at 1 in 512.</summary>
    public static byte[] Sample(bool expanded, params byte[][] records) => Tagged(
        expanded ? 3 : 1,
        [
            .. new byte[expanded ? 12 : 8], .. U32(512), .. new byte[expanded ? 24 : 16], .. U32(records.Length),
            .. records.SelectMany(r => r),
        ]);

    public static byte[] RawHeader(byte[] frame) =>
        Tagged(1, [.. U32(1), .. U32(1518), .. U32(4), .. U32(frame.Length), .. frame]);

    public static byte[] IpRecord(string from, string to) =>
        Tagged(from.Contains(':') ? 4 : 3,
            [.. U32(1400), .. U32(6), .. Bytes(from), .. Bytes(to), .. U32(40000), .. U32(443), .. U32(2), .. U32(0)]);

    public static byte[] Tagged(int type, byte[] body) => [.. U32(type), .. U32(Padded(body).Length), .. Padded(body)];

    private static IEnumerable<byte> Specifiers(Field[] fields) => fields.SelectMany(field => field.Specifier);
}
