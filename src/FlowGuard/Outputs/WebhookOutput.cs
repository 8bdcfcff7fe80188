using System.Net;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Configuration;

namespace FlowGuard.Outputs;

/// <summary>
/// Posts each alert to a URL. Only 2xx and 409 count as delivery, and errors name no more of the URL than its host.
/// </summary>
internal sealed class WebhookOutput(string name, Uri url, WebhookBody content, WebhookSettings settings) : IAlertOutput
{
    private const int BodyBytesRead = 4096, BodyCharactersShown = 300;
    private const HttpStatusCode TooEarly = (HttpStatusCode)425;
    private static readonly TimeSpan BodyTimeout = TimeSpan.FromSeconds(2), LongestRetryAfter = TimeSpan.FromHours(1);

    // A redirect would turn the POST into a GET, or take the headers' tokens to another host.
    private readonly HttpClient _client = new(new SocketsHttpHandler
    {
        AllowAutoRedirect = false,
        UseProxy = !url.IsLoopback,
        PooledConnectionLifetime = TimeSpan.FromMinutes(5),
        SslOptions = { CertificateChainPolicy = new PemFiles($"the {name} output").Trusting(settings.CaFile) },
    })
    { Timeout = TimeSpan.FromSeconds(15) };

    public string Name => name;

    public void Send(Alert alert, CancellationToken cancel)
    {
        using HttpRequestMessage request = RequestFor(alert);
        try
        {
            using HttpResponseMessage response = _client.Send(request, HttpCompletionOption.ResponseHeadersRead, cancel);
            if (!response.IsSuccessStatusCode)
                throw FailureOf(response, cancel);
        }
        catch (Exception e) when (e is HttpRequestException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            string cause = e is HttpRequestException ? e.GetBaseException().Message : "no answer";
            throw new IOException($"cannot post to the webhook at {url.Authority}: {cause}", e);
        }
    }

    public void Dispose() => _client.Dispose();

    // These say something of the receiver or of our credentials. Any other would come again for the same alert.
    private static bool MayPass(HttpStatusCode status) => status is >= HttpStatusCode.InternalServerError
        or HttpStatusCode.RequestTimeout or TooEarly or HttpStatusCode.TooManyRequests
        or HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden or HttpStatusCode.ProxyAuthenticationRequired;

    private IOException FailureOf(HttpResponseMessage response, CancellationToken cancel)
    {
        string answer = $"the webhook at {url.Authority} answered {(int)response.StatusCode} {response.StatusCode}";

        // A store that keys documents by their event's id, such as OpenSearch, answers a repeat with this.
        if (response.StatusCode == HttpStatusCode.Conflict)
            return new AlreadyDeliveredException(answer);
        if (!MayPass(response.StatusCode))
            return new AlertRefusedException(BodyOf(response, cancel) is { Length: > 0 } body ? $"{answer}: {body}" : answer);

        // A date is compared with the server's own, since the two clocks may differ.
        TimeSpan? wait = response.Headers.RetryAfter?.Delta
            ?? (response.Headers.RetryAfter?.Date - (response.Headers.Date ?? DateTimeOffset.UtcNow));
        return wait > TimeSpan.Zero
            ? new RetryLaterException(answer, wait < LongestRetryAfter ? wait.Value : LongestRetryAfter)
            : new IOException(answer);
    }

    // The start of the body on one line. Servers often quote the request, with the tokens in its URL and headers.
    private string BodyOf(HttpResponseMessage response, CancellationToken cancel)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        timeout.CancelAfter(BodyTimeout);
        byte[] body = new byte[BodyBytesRead];
        try
        {
            response.Content.ReadAsStream(timeout.Token)
                .ReadAtLeastAsync(body, body.Length, throwOnEndOfStream: false, timeout.Token).AsTask().GetAwaiter().GetResult();
        }
        catch (Exception e) when (e is IOException or HttpRequestException or OperationCanceledException)
        {
            // The status decides, and what did arrive of the body is shown.
        }

        IEnumerable<string> sent = response.RequestMessage!.Headers.NonValidated
            .Where(header => header.Key is not ("User-Agent" or "Idempotency-Key")).SelectMany(header => header.Value);
        string[] secrets = [.. sent.Append(url.PathAndQuery).Append(url.UserInfo).SelectMany(text => text.Split([.. " /?&=:"]))];
        string text = Secrets.Scrub(Encoding.UTF8.GetString(body), [.. secrets, .. secrets.Select(Uri.UnescapeDataString)]);
        text = string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c)).Trim();
        return text.Length > BodyCharactersShown ? $"{text[..BodyCharactersShown]}…" : text;
    }

    private HttpRequestMessage RequestFor(Alert alert)
    {
        var request = new HttpRequestMessage(HttpMethod.Post, url) { Content = new ByteArrayContent(content.Of(alert)) };
        Dictionary<string, string> all = new(StringComparer.OrdinalIgnoreCase)
        {
            ["Content-Type"] = content.ContentType,
            ["User-Agent"] = $"{Alert.Product}/{Alert.Version}",
            ["Idempotency-Key"] = alert.Id,
        };
        if (url.UserInfo.Length > 0)
            all["Authorization"] =
                $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes(Uri.UnescapeDataString(url.UserInfo)))}";

        // The environment spells X-Api-Key as X_API_KEY.
        foreach ((string header, string value) in settings.Headers)
            all[header.Replace('_', '-')] = value;
        foreach ((string header, string value) in all)
        {
            if (!request.Headers.TryAddWithoutValidation(header, value))
                request.Content.Headers.TryAddWithoutValidation(header, value);
        }

        return request;
    }
}
