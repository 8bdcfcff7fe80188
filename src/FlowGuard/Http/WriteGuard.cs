using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>Decides whether a request that has any token that is set may also change something.</summary>
internal static class WriteGuard
{
    private static readonly string[] ProxyHeaders = ["Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via"];

    /// <summary>Null where it may.</summary>
    /// <param name="request">The request.</param>
    /// <param name="hasToken">Whether the service has a token.</param>
    /// <param name="isLoopback">Whether it listens on loopback alone, and so answers to no name that could be rebound.</param>
    public static (int Status, string Reason)? Refusal(HttpRequest request, bool hasToken, bool isLoopback)
    {
        if (!hasToken && (!isLoopback || Array.Exists(ProxyHeaders, request.Headers.ContainsKey)))
            return (StatusCodes.Status403Forbidden, "Beyond loopback, a verdict needs the token; set Service:HttpToken.");
        if (IsFromAnotherSite(request))
            return (StatusCodes.Status403Forbidden, "Another site's page cannot give a verdict.");

        // No form has this type, and another site's script may send it only with a consent that is never given here.
        return request.HasJsonContentType()
            ? null
            : (StatusCodes.Status415UnsupportedMediaType, "Send the verdict with Content-Type: application/json.");
    }

    // A browser says where a request is from, though over plain HTTP beyond loopback only by its origin. A script does not.
    private static bool IsFromAnotherSite(HttpRequest request) =>
        request.Headers["Sec-Fetch-Site"] is [{ } site, ..] ? site != "same-origin"
        : request.Headers.Origin is [{ } origin, ..]
            && !string.Equals(origin.Split("://", 2)[^1], request.Host.Value, StringComparison.OrdinalIgnoreCase);
}
