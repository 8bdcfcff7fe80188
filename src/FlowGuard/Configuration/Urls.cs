namespace FlowGuard.Configuration;

internal static class Urls
{
    /// <summary>Whether a setting is a URL with a host and one of these schemes.</summary>
    public static bool Is(string? text, params string[] schemes) =>
        Uri.TryCreate(text, UriKind.Absolute, out Uri? url) && schemes.Contains(url.Scheme) && url.Host.Length > 0;
}
