namespace FlowGuard.Flows.Tests.Captures;

/// <summary>Builds packets byte by byte, so that tests can also make those a library would refuse to.</summary>
internal static class Wire
{
    public const string Client = "10.0.0.9", Server = "192.0.2.1";

    public static byte[] Number(long value, int length) =>
        [.. Enumerable.Range(1, length).Select(i => length - i < 8 ? (byte)(value >> (8 * (length - i))) : (byte)0)];

    public static byte[] U16(long value) => Number(value, 2);

    public static byte[] U32(long value) => Number(value, 4);

    public static byte[] Hex(string text) => Convert.FromHexString(text.Replace(" ", ""));

    public static byte[] Bytes(string address) => Address.Parse(address).ToIPAddress().GetAddressBytes();

    public static byte[] Padded(byte[] data) => [.. data, .. new byte[-data.Length & 3]];

    public static byte[] Ether(int type, byte[] payload) => [.. Hex("020000000001 020000000002"), .. U16(type), .. payload];

    public static byte[] V4(
        int protocol, byte[] payload, string from = Client, string to = Server, int fragment = 0, int id = 7) =>
        [
            0x45, 0, .. U16(20 + payload.Length), .. U16(id), .. U16(fragment), 64, (byte)protocol, 0, 0, .. Bytes(from),
            .. Bytes(to), .. payload,
        ];

    public static byte[] V6(int next, byte[] payload, string from = "2001:db8::9", string to = "2001:db8::1") =>
        [0x60, 0, 0, 0, .. U16(payload.Length), (byte)next, 64, .. Bytes(from), .. Bytes(to), .. payload];

    public static byte[] Tcp(int from, int to, TcpBits flags) =>
        [.. U16(from), .. U16(to), .. new byte[8], 0x50, (byte)flags, .. new byte[6]];

    public static byte[] Udp(int from, int to, byte[] payload) =>
        [.. U16(from), .. U16(to), .. U16(8 + payload.Length), 0, 0, .. payload];

    /// <summary>The IPv4 fragments of a payload, in order.</summary>
    public static byte[][] Fragments(int protocol, byte[] payload, int size) =>
    [
        .. payload.Chunk(size).Select((part, i) =>
            V4(protocol, part, fragment: (i * size / 8) | ((i + 1) * size < payload.Length ? 0x2000 : 0))),
    ];
}
