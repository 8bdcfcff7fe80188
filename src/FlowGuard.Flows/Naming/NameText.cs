using System.Globalization;

namespace FlowGuard.Flows.Naming;

/// <summary>Reads hosts and MACs as logs write them.</summary>
internal static class NameText
{
    private const int MacDigits = 12;

    /// <summary>Whether a text begins as http:// does. JSON may have escaped the slashes.</summary>
    public static bool HasScheme(ReadOnlySpan<byte> url) =>
        url.IndexOfAny(":/?\\"u8) is > 0 and var colon && url[colon..] is [(byte)':', (byte)'/' or (byte)'\\', ..];

    /// <summary>The host of a URL, of HOST:PORT or of HOST/PATH. It is empty where that is an address.</summary>
    public static DomainName HostOf(ReadOnlySpan<byte> url)
    {
        if (HasScheme(url))
            url = url[url.IndexOf((byte)':')..].TrimStart(":/\\"u8);
        if (url.IndexOfAny("/\\?#"u8) is >= 0 and var path)
            url = url[..path];
        url = url[(url.LastIndexOf((byte)'@') + 1)..];

        // Only an IPv6 address has several colons.
        return url.Count((byte)':') switch
        {
            0 => DomainName.Of(url),
            1 => DomainName.Of(url[..url.IndexOf((byte)':')]),
            _ => default,
        };
    }

    /// <summary>Reads a MAC, if it can be a sender's.</summary>
    public static bool TryParseSender(ReadOnlySpan<byte> text, out ulong mac) => TryParseMac(text, out mac) && IsSender(mac);

    /// <summary>Reads twelve hex digits, with any colons, dashes or dots among them.</summary>
    public static bool TryParseMac(ReadOnlySpan<byte> text, out ulong mac)
    {
        Span<byte> digits = stackalloc byte[MacDigits];
        int count = 0;
        mac = 0;
        foreach (byte character in text)
        {
            if (character is (byte)':' or (byte)'-' or (byte)'.')
                continue;
            if (count == MacDigits)
                return false;
            digits[count++] = character;
        }

        return count == MacDigits && ulong.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out mac);
    }

    /// <summary>Whether a number is the MAC of one device. Exporters write zeros for none, and groups send nothing.</summary>
    public static bool IsSender(ulong mac) => mac is > 0 and < 1UL << 48 && (mac & (1UL << 40)) == 0;
}
