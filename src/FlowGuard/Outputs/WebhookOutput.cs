using System.Text;
using FlowGuard.Alerts;

namespace FlowGuard.Outputs;

/// <summary>
/// Posts each alert to a URL. Only a 2xx answer counts as delivery, and errors name no more of the URL than its host.
/// </summary>
internal sealed class WebhookOutput(Uri url, AlertFormat format, IReadOnlyDictionary<string, string> headers) : IAlertOutput
{
    // A redirect would turn the POST into a GET, or take the headers' tokens to another host.
    private readonly HttpClient _client = new(new SocketsHttpHandler
    {
        AllowAutoRedirect = false,
        UseProxy = !url.IsLoopback,
        PooledConnectionLifetime = TimeSpan.FromMinutes(5),
    })
    { Timeout = TimeSpan.FromSeconds(15) };

    public string Name => "webhook";

    public void Send(Alert alert, CancellationToken cancel)
    {
        using HttpRequestMessage request = RequestFor(alert);
        try
        {
            using HttpResponseMessage response = _client.Send(request, HttpCompletionOption.ResponseHeadersRead, cancel);
            if (!response.IsSuccessStatusCode)
                throw new IOException(
                    $"the webhook at {url.Authority} answered {(int)response.StatusCode} {response.StatusCode}");
        }
        catch (Exception e) when (e is HttpRequestException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            string cause = e is HttpRequestException ? e.GetBaseException().Message : "no answer";
            throw new IOException($"cannot post to the webhook at {url.Authority}: {cause}", e);
        }
    }

    public void Dispose() => _client.Dispose();

    private HttpRequestMessage RequestFor(Alert alert)
    {
        var request = new HttpRequestMessage(HttpMethod.Post, url) { Content = new ByteArrayContent(alert.Render(format)) };
        Dictionary<string, string> all = new(StringComparer.OrdinalIgnoreCase)
        {
            ["Content-Type"] = format == AlertFormat.Cef ? "text/plain; charset=utf-8" : "application/json",
            ["User-Agent"] = $"{Alert.Product}/{Alert.Version}",
            ["Idempotency-Key"] = alert.Id,
        };
        if (url.UserInfo.Length > 0)
            all["Authorization"] =
                $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes(Uri.UnescapeDataString(url.UserInfo)))}";

        // The environment spells X-Api-Key as X_API_KEY.
        foreach ((string name, string value) in headers)
            all[name.Replace('_', '-')] = value;
        foreach ((string name, string value) in all)
        {
            if (!request.Headers.TryAddWithoutValidation(name, value))
                request.Content.Headers.TryAddWithoutValidation(name, value);
        }

        return request;
    }
}
