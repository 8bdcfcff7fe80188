using System.Buffers;
using System.Text;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>The host that an HTTP/1 request is for (RFC 9112, section 3.2), which may be cut short.</summary>
internal static class HttpRequest
{
    private const int ShortestMethod = 3, LongestMethod = 20;

    private static readonly SearchValues<byte> MethodCharacters = SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZ-_"u8);

    /// <param name="stream">The client's first bytes.</param>
    /// <param name="name">The host, if the result is complete and the host is a name.</param>
    /// <param name="isToProxy">Whether the request is a CONNECT, or for an absolute URL.</param>
    public static Parsed Read(ReadOnlySpan<byte> stream, out DomainName name, out bool isToProxy)
    {
        name = default;
        isToProxy = false;
        int methodLength = stream.IndexOfAnyExcept(MethodCharacters);
        if (methodLength < 0)
            return stream.Length is > 0 and <= LongestMethod ? Parsed.Incomplete : Parsed.Other;
        if (methodLength is < ShortestMethod or > LongestMethod || stream[methodLength] != ' ')
            return Parsed.Other;
        bool isConnect = stream[..methodLength].SequenceEqual("CONNECT"u8);
        stream = stream[methodLength..];
        if (!TryTakeLine(ref stream, out ReadOnlySpan<byte> line))
            return Parsed.Incomplete;
        if (line.Length < " / HTTP/1.1".Length || !line[..^1].EndsWith(" HTTP/1."u8))
            return Parsed.Other;
        ReadOnlySpan<byte> target = line[..^" HTTP/1.1".Length].Trim((byte)' ');
        ReadOnlySpan<byte> authority = isConnect ? target : AuthorityOf(target);
        isToProxy = !authority.IsEmpty;
        if (!isToProxy)
            return ReadHostHeader(stream, out name);
        name = HostOf(authority);
        return Parsed.Complete;
    }

    private static Parsed ReadHostHeader(ReadOnlySpan<byte> headers, out DomainName name)
    {
        name = default;
        while (TryTakeLine(ref headers, out ReadOnlySpan<byte> line))
        {
            if (line.IsEmpty)
                return Parsed.Complete;
            if (line is [_, _, _, _, (byte)':', .. var value] && Ascii.EqualsIgnoreCase(line[..4], "host"u8))
            {
                name = HostOf(value[Ascii.Trim(value)]);
                return Parsed.Complete;
            }
        }

        return Parsed.Incomplete;
    }

    private static bool TryTakeLine(scoped ref ReadOnlySpan<byte> text, out ReadOnlySpan<byte> line)
    {
        int end = text.IndexOf((byte)'\n');
        line = end < 0 ? default : text[..end].TrimEnd("\r "u8);
        text = text[(end + 1)..];
        return end >= 0;
    }

    // Empty for a path, even one that holds a URL.
    private static ReadOnlySpan<byte> AuthorityOf(ReadOnlySpan<byte> target)
    {
        int colon = target.IndexOfAny(":/?#"u8);
        if (colon <= 0 || !target[colon..].StartsWith("://"u8))
            return default;
        target = target[(colon + 3)..];
        target = target.IndexOfAny("/?#"u8) is >= 0 and var end ? target[..end] : target;
        return target[(target.LastIndexOf((byte)'@') + 1)..];
    }

    // Only an IPv6 address has two colons.
    private static DomainName HostOf(ReadOnlySpan<byte> authority) => authority.Count((byte)':') switch
    {
        0 => DomainName.Of(authority),
        1 => DomainName.Of(authority[..authority.IndexOf((byte)':')]),
        _ => default,
    };
}
