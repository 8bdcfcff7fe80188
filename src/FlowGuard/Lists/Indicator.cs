using System.Text.RegularExpressions;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;

namespace FlowGuard.Lists;

/// <summary>One entry of a list: addresses, or else a domain.</summary>
internal readonly partial record struct Indicator(AddressRange Addresses, string? Domain)
{
    private const int LongestText = 8192;

    /// <summary>Whether the domain is only the host of a URL with a path.</summary>
    public bool IsOfUrl { get; init; }

    /// <summary>Reads an address, a network, a range, a domain or a URL, also with a port or defanged.</summary>
    public static Indicator? Parse(string text)
    {
        if (text.Length > LongestText)
            return null;
        if (text.AsSpan().ContainsAny("[({"))
            text = Defanged().Replace(text, found => found.Groups[1].Value is ":" or "://" or "/" ? found.Groups[1].Value : ".");

        // An ad blocker's rule for a whole domain.
        if (text.StartsWith("||", StringComparison.Ordinal))
            text = text[2..].Split('^', '$')[0];
        if (AddressesOf(text) is { } addresses)
            return new(addresses, null);

        int scheme = text.IndexOf("://", StringComparison.Ordinal), end = text.AsSpan().IndexOfAny("/?#");
        if (scheme >= 0 && end == scheme + 1)
            text = text[(scheme + 3)..];
        else
            scheme = -1;
        end = text.AsSpan().IndexOfAny("/?#") is >= 0 and var at ? at : text.Length;
        (string host, string path) = (text[..end], text[end..].Split('#')[0]);
        host = WithPort().Match(scheme < 0 ? host : host[(host.LastIndexOf('@') + 1)..]).Groups["host"].Value;

        // A network with a wrong length must not pass for an address with a path.
        if (Address.TryParse(host, out Address address))
            return scheme < 0 && path is ['/', >= '0' and <= '9', ..] ? null : new(new(address, address), null);

        // One label is more likely a heading or "localhost" than a whole top-level domain, unless a wildcard says so.
        return Domains.Parse(host) is { } domain && (domain.Contains('.') || host.StartsWith("*.", StringComparison.Ordinal))
            ? new(default, domain) { IsOfUrl = path.Length > 1 }
            : null;
    }

    private static AddressRange? AddressesOf(string text)
    {
        if (Subnet.TryParse(text, out Subnet subnet))
            return AddressRange.Of(subnet);
        return text.Split('-') is [var from, var to] && Address.TryParse(from, out Address first)
            && Address.TryParse(to, out Address last) && first <= last && first.IsV4 == last.IsV4 ? new(first, last) : null;
    }

    [GeneratedRegex(@"[\[({](\.|dot|:|://|/)[\])}]", RegexOptions.IgnoreCase)]
    private static partial Regex Defanged();

    [GeneratedRegex(@"^(?:\[(?<host>[^\]]*)\]|(?<host>[^:]*))(?::[0-9]{1,5})?$")]
    private static partial Regex WithPort();
}
