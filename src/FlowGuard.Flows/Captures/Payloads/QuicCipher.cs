using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>
/// Decrypts Initial packets (RFC 9001, section 5). It applies GCM's key stream and leaves the tag alone, so that it can read a
/// packet that the capture cut short. The keys are public, so a tag would prove nothing.
/// </summary>
internal sealed class QuicCipher
{
    private const int Block = 16, Tag = 16, LongestNumber = 4, FirstCounter = 2;

    private static readonly Lazy<bool> HasLibrary = new(FindLibrary);

    private readonly byte[] _counters = new byte[StreamBuffer.Limit / Block * Block], _plain = new byte[StreamBuffer.Limit];

    /// <summary>Whether the system has cryptography. On Linux without OpenSSL, .NET ends the process at its first use.</summary>
    public static bool IsAvailable => HasLibrary.Value;

    /// <summary>Adds a packet's part of the handshake to a stream. False if it has none, or the keys are not its own.</summary>
    public bool TryOpen(in QuicPacket packet, QuicKeys keys, StreamBuffer stream)
    {
        if (packet.Protected.Length < LongestNumber + Block)
            return false;
        using var aes = Aes.Create();
        Span<byte> mask = stackalloc byte[Block], nonce = stackalloc byte[keys.Iv.Length];
        aes.SetKey(keys.HeaderKey);
        aes.EncryptEcb(packet.Protected.Slice(LongestNumber, Block), mask, PaddingMode.None);
        int numberLength = ((packet.Flags ^ mask[0]) & 3) + 1;
        keys.Iv.CopyTo(nonce);
        for (int i = 0; i < numberLength; i++)
            nonce[nonce.Length - numberLength + i] ^= (byte)(packet.Protected[i] ^ mask[1 + i]);

        int sent = packet.Length - numberLength - Tag;
        int length = Math.Min(Math.Min(sent, packet.Protected.Length - numberLength), _counters.Length);
        int blocks = (length + Block - 1) / Block;
        for (int i = 0; i < blocks; i++)
        {
            nonce.CopyTo(_counters.AsSpan(i * Block));
            BinaryPrimitives.WriteInt32BigEndian(_counters.AsSpan((i * Block) + nonce.Length), FirstCounter + i);
        }

        aes.SetKey(keys.Key);
        aes.EncryptEcb(_counters.AsSpan(0, blocks * Block), _plain, PaddingMode.None);
        Span<byte> plain = _plain.AsSpan(0, length);
        ReadOnlySpan<byte> encrypted = packet.Protected.Slice(numberLength, length);
        for (int i = 0; i < plain.Length; i++)
            plain[i] ^= encrypted[i];
        return QuicFrames.TryGather(plain, sent - length, stream);
    }

    private static bool FindLibrary() => OperatingSystem.IsWindows() || OperatingSystem.IsMacOS()
        || NativeLibrary.TryLoad("libssl.so.3", out _) || NativeLibrary.TryLoad("libssl.so.1.1", out _);
}
