using System.Security.Cryptography;
using FlowGuard.Flows.Captures.Payloads;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

/// <summary>Builds a client's Initial packets, sealed by the framework's AES-GCM.</summary>
internal static class QuicWire
{
    /// <summary>The connection ID in the examples of RFC 9001 and RFC 9369.</summary>
    public const string ExampleId = "8394c8f03e515708";

    public static byte[] Crypto(byte[] hello, int from = 0, int? to = null) =>
        [6, .. U16(0x4000 | from), .. U16(0x4000 | ((to ?? hello.Length) - from)), .. hello[from..(to ?? hello.Length)]];

    public static byte[] Initial(
        byte[] frames, uint version = QuicPacket.Version1, int number = 0, string id = ExampleId, string keyId = null)
    {
        var keys = new QuicKeys();
        keys.Derive(version, Hex(keyId ?? id));
        byte[] plain = [.. frames, .. new byte[30]], body = new byte[plain.Length], tag = new byte[16], nonce = keys.Iv.ToArray();
        byte[] header =
        [
            (byte)(version == QuicPacket.Version2 ? 0xD1 : 0xC1), .. U32(version), (byte)(id.Length / 2), .. Hex(id), 1, 9,
            3, 1, 2, 3, .. U16(0x4000 | (2 + plain.Length + tag.Length)), 0, (byte)number,
        ];
        nonce[^1] ^= (byte)number;
        using var gcm = new AesGcm(keys.Key, tag.Length);
        gcm.Encrypt(nonce, plain, body, tag, header);
        using var aes = Aes.Create();
        aes.SetKey(keys.HeaderKey);
        byte[] mask = aes.EncryptEcb(body.AsSpan(2, 16), PaddingMode.None);
        header[0] ^= (byte)(mask[0] & 0x0F);
        header[^2] ^= mask[1];
        header[^1] ^= mask[2];
        return [.. header, .. body, .. tag];
    }
}
