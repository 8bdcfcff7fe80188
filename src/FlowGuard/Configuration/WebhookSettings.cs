using FlowGuard.Detection;

namespace FlowGuard.Configuration;

/// <summary>One URL that alerts are posted to.</summary>
internal sealed class WebhookSettings
{
    /// <summary>Secret, since many services put the token in the URL.</summary>
    [Secret]
    public string? Url { get; set; }

    public WebhookFormat? Format { get; set; }

    public Severity? MinSeverity { get; set; }

    [Secret]
    public Dictionary<string, string> Headers { get; } = new(StringComparer.OrdinalIgnoreCase);

    public string? CaFile { get; set; }

    /// <param name="url">The name of the URL's setting.</param>
    /// <param name="prefix">What the names of the others start with.</param>
    public IEnumerable<string> Validate(string url, string prefix)
    {
        if (!Urls.Is(Url, "http", "https"))
            yield return $"{url} must be a URL that starts with http:// or https://.";
        else if (CaFile is not null && !Urls.Is(Url, "https"))
            yield return $"{prefix}CaFile needs a URL that starts with https://.";
    }

    public IEnumerable<string> ValidateHeaders(string prefix) => Headers
        .Where(header => !IsName(header.Key) || header.Value.Any(c => c is < ' ' or > '~'))
        .Select(header => $"{prefix}Headers: '{header.Key}' must be a header name with one line of ASCII as its value.");

    public static bool IsName(string text) => text.Length > 0 && text.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_');
}
