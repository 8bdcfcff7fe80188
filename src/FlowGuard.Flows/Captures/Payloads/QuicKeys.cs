using System.Security.Cryptography;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>
/// The keys of a client's Initial packets, which anyone can derive from the first (RFC 9001, section 5.2, and RFC 9369).
/// </summary>
internal sealed class QuicKeys
{
    private const int KeyLength = 16, IvLength = 12;

    private static readonly byte[] Salt1 = Convert.FromHexString("38762cf7f55934b34d179ae6a4c80cadccbb7f0a");
    private static readonly byte[] Salt2 = Convert.FromHexString("0dede3def700a6db819381be6e269dcbf9bd2ed9");
    private static readonly byte[] SaltOfDraft29 = Convert.FromHexString("afbfec289993d24c9e9786f19c6111e04390a899");

    private readonly byte[] _key = new byte[KeyLength], _iv = new byte[IvLength], _headerKey = new byte[KeyLength];

    /// <summary>The version for which they were derived; 0 until then.</summary>
    public uint Version { get; private set; }

    public ReadOnlySpan<byte> Key => _key;

    public ReadOnlySpan<byte> Iv => _iv;

    public ReadOnlySpan<byte> HeaderKey => _headerKey;

    public void Derive(uint version, ReadOnlySpan<byte> destinationId)
    {
        bool isSecond = version == QuicPacket.Version2;
        Span<byte> initial = stackalloc byte[SHA256.HashSizeInBytes], client = stackalloc byte[SHA256.HashSizeInBytes];
        HMACSHA256.HashData(isSecond ? Salt2 : version == QuicPacket.Version1 ? Salt1 : SaltOfDraft29, destinationId, initial);
        ExpandLabel(initial, "tls13 client in"u8, client);
        ExpandLabel(client, isSecond ? "tls13 quicv2 key"u8 : "tls13 quic key"u8, _key);
        ExpandLabel(client, isSecond ? "tls13 quicv2 iv"u8 : "tls13 quic iv"u8, _iv);
        ExpandLabel(client, isSecond ? "tls13 quicv2 hp"u8 : "tls13 quic hp"u8, _headerKey);
        Version = version;
    }

    public void CopyTo(QuicKeys other)
    {
        Key.CopyTo(other._key);
        Iv.CopyTo(other._iv);
        HeaderKey.CopyTo(other._headerKey);
        other.Version = Version;
    }

    public void Forget() => Version = 0;

    // HKDF-Expand-Label (RFC 8446, section 7.1) with no context, for at most one block.
    private static void ExpandLabel(ReadOnlySpan<byte> secret, ReadOnlySpan<byte> label, Span<byte> output)
    {
        Span<byte> info = stackalloc byte[label.Length + 5], block = stackalloc byte[SHA256.HashSizeInBytes];
        info.Clear();
        info[1] = (byte)output.Length;
        info[2] = (byte)label.Length;
        label.CopyTo(info[3..]);
        info[^1] = 1;
        HMACSHA256.HashData(secret, info, block);
        block[..output.Length].CopyTo(output);
    }
}
