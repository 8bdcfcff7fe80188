using System.Net.NetworkInformation;
using System.Text;
using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>The smallest sound messages that carry a name.</summary>
internal static class Payloads
{
    /// <summary>How long a DNS answer may be kept.</summary>
    public const int SecondsToLive = 300;

    private const int A = 1, Text = 16, Aaaa = 28;

    public static byte[] TlsHello(string server)
    {
        byte[] serverName = [0, 0, .. Counted(Counted([0, .. Counted(Encoding.ASCII.GetBytes(server))]))];
        byte[] versions = [0, 43, .. Counted([2, 3, 4])];
        byte[] hello = [3, 3, .. new byte[32], 0, .. Counted([0x13, 1]), 1, 0, .. Counted([.. serverName, .. versions])];
        return [22, 3, 1, .. Counted([1, 0, .. Counted(hello)])];
    }

    public static byte[] HttpRequest(string server) => Encoding.ASCII.GetBytes($"GET / HTTP/1.1\r\nHost: {server}\r\n\r\n");

    /// <summary>A query for an address and its response, which without an address says that the name does not exist.</summary>
    public static (byte[] Query, byte[] Response) AddressLookup(int id, string name, Address? address) =>
        Lookup(id, name, address is { IsV4: false } ? Aaaa : A, address?.ToIPAddress().GetAddressBytes());

    public static (byte[] Query, byte[] Response) TextLookup(int id, string name, string text) =>
        Lookup(id, name, Text, Short(text));

    /// <summary>A DHCP request to renew a lease, and its ACK.</summary>
    public static (byte[] Request, byte[] Ack) Renewal(Address host, PhysicalAddress mac, string name, Address server)
    {
        byte[] address = host.ToIPAddress().GetAddressBytes();
        byte[] eightHours = [51, 4, 0, 0, .. Number(8 * 3600)];
        return (Message(1, new byte[4], [53, 1, 3, 12, .. Short(name)]),
            Message(2, address, [53, 1, 5, .. eightHours, 54, 4, .. server.ToIPAddress().GetAddressBytes()]));

        byte[] Message(byte operation, byte[] leased, byte[] options) =>
        [
            operation, 1, 6, 0, .. address, 0, 0, 0, 0, .. address, .. leased, .. new byte[8], .. mac.GetAddressBytes(),
            .. new byte[202], 99, 130, 83, 99, .. options, 255,
        ];
    }

    private static (byte[], byte[]) Lookup(int id, string name, int type, byte[]? value)
    {
        const int RecursiveQuery = 0x0100, Found = 0x8180, NoSuchName = 0x8183;
        byte[] kind = [.. Number(type), 0, 1], question = [.. name.Split('.').SelectMany(Short), 0, .. kind];
        return (Message(RecursiveQuery, []),
            value is null
                ? Message(NoSuchName, [])
                : Message(Found, [0xC0, 12, .. kind, 0, 0, .. Number(SecondsToLive), .. Counted(value)]));

        byte[] Message(int flags, byte[] answer) =>
            [.. Number(id), .. Number(flags), 0, 1, .. Number(Math.Sign(answer.Length)), 0, 0, 0, 0, .. question, .. answer];
    }

    private static byte[] Number(int value) => [(byte)(value >> 8), (byte)value];

    private static byte[] Counted(byte[] bytes) => [.. Number(bytes.Length), .. bytes];

    private static byte[] Short(string text) => [(byte)text.Length, .. Encoding.ASCII.GetBytes(text)];
}
