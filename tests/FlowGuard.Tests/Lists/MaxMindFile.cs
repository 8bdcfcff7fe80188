using System.Text;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Lists;

/// <summary>Writes an IPv4 database in the MaxMind DB format, with one record for one network.</summary>
internal static class MaxMindFile
{
    private const int Text = 2, Unsigned32 = 6, Map = 7, Separator = 16;

    /// <summary>A value is a string, a number, an array of further fields, or bytes that are encoded already.</summary>
    public static byte[] Of(string network, params (string Name, object Value)[] record)
    {
        Subnet subnet = Subnet.Parse(network);
        int nodes = subnet.Length;
        List<byte> file = [];
        for (int node = 0; node < nodes; node++)
        {
            byte next = (byte)(node + 1 < nodes ? node + 1 : nodes + Separator), none = (byte)nodes;
            file.AddRange(
                (subnet.Network.Low >> (31 - node)) % 2 == 0 ? [0, 0, next, 0, 0, none] : (byte[])[0, 0, none, 0, 0, next]);
        }

        (string, object)[] metadata =
        [
            ("binary_format_major_version", 2), ("binary_format_minor_version", 0), ("build_epoch", new byte[] { 1, 2, 1 }),
            ("database_type", "Synthetic"), ("description", Array.Empty<(string, object)>()), ("ip_version", 4),
            ("languages", new byte[] { 0, 4 }), ("node_count", new byte[] { 0xC1, (byte)nodes }), ("record_size", 24),
        ];
        return [.. file, .. new byte[Separator], .. Encode(record), 0xAB, 0xCD, 0xEF, .. "MaxMind.com"u8, .. Encode(metadata)];
    }

    private static byte[] Encode(object value) => value switch
    {
        string text when Encoding.UTF8.GetBytes(text) is var bytes => [.. Control(Text, bytes.Length), .. bytes],
        int small and < 256 => [0xA1, (byte)small],
        int number => [.. Control(Unsigned32, 4), .. BitConverter.GetBytes(number).Reverse()],
        ValueTuple<string, object>[] fields =>
            [.. Control(Map, fields.Length), .. fields.SelectMany(field => Encode(field.Item1).Concat(Encode(field.Item2)))],
        _ => (byte[])value,
    };

    private static byte[] Control(int type, int size) =>
        size < 29 ? [(byte)((type << 5) | size)] : [(byte)((type << 5) | 29), (byte)(size - 29)];
}
