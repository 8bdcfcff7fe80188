using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>What a DHCP message (RFC 2131) says of a client with an Ethernet address.</summary>
/// <param name="IsRequest">Whether the client sent it.</param>
/// <param name="Mac">The client's, also where a relay passed the message on.</param>
/// <param name="Leased">The address that an ACK gives; null in any other message.</param>
/// <param name="HostName">From the host name option, or else that of the full name (RFC 4702).</param>
internal readonly record struct DhcpMessage(bool IsRequest, ulong Mac, Address? Leased, DomainName HostName)
{
    public const ushort ServerPort = 67;
    private const int YourAddressAt = 16, MacAt = 28, CookieAt = 236;
    private const uint Cookie = 0x63825363;
    private const byte Pad = 0, HostNameOption = 12, TypeOption = 53, FullNameOption = 81, End = 255, Ack = 5;

    public static bool TryRead(ReadOnlySpan<byte> data, out DhcpMessage message)
    {
        message = default;
        if (data is not [1 or 2, 1, 6, ..] || data.Length < CookieAt + 4 || data.U32(CookieAt) != Cookie)
            return false;
        ReadOnlySpan<byte> options = data[(CookieAt + 4)..];
        bool isRequest = data[0] == 1;
        uint address = data.U32(YourAddressAt);
        bool isLease = !isRequest && address != 0 && Option(options, TypeOption) is [Ack];
        message = new(isRequest, data.U48(MacAt), isLease ? Address.FromV4(address) : null, NameIn(options));
        return true;
    }

    private static DomainName NameIn(ReadOnlySpan<byte> options)
    {
        const byte InLabels = 4;
        if (Option(options, HostNameOption).TrimEnd((byte)0) is { IsEmpty: false } host)
            return DomainName.Of(host);
        if (Option(options, FullNameOption) is not [var flags, _, _, .. var text])
            return default;
        if ((flags & InLabels) == 0)
            return DomainName.Of(text.TrimEnd((byte)0));

        // A name that is not fully qualified lacks the empty last label.
        Span<byte> labels = stackalloc byte[text.Length + 1];
        text.CopyTo(labels);
        labels[^1] = 0;
        return DnsMessage.TryReadName(labels, out DomainName name, out _) ? name : default;
    }

    private static ReadOnlySpan<byte> Option(ReadOnlySpan<byte> options, byte code)
    {
        while (options.TrimStart(Pad) is [not End and var found, var length, .. var rest] && length <= rest.Length)
        {
            if (found == code)
                return rest[..length];
            options = rest[length..];
        }

        return default;
    }
}
