using System.Net;
using System.Net.Sockets;
using FlowGuard.Configuration;
using FlowGuard.Supervision;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace FlowGuard.Http;

/// <summary>
/// Serves <see cref="Pages"/>, and takes verdicts. Kestrel runs outside the host, so that a taken port can be tried again.
/// </summary>
internal sealed class StatusServer(ServiceStatus service, string? token, bool loopback) : IHttpApplication<HttpContext>
{
    public const int DefaultPort = 8642;
    private const int LargestBody = 16 << 10;

    private readonly AccessToken? _token = token is null ? null : new(token);

    /// <summary>Returns the running server, or null where it is switched off.</summary>
    /// <exception cref="IOException">An address that was asked for cannot be used.</exception>
    public static IServer? Start(ServiceStatus service, ServiceSettings settings, ILogger log) => settings.Http switch
    {
        ServiceSettings.Off => null,
        null => StartAnywhere(service, settings.HttpToken, log),
        string address => Listen(service, ServiceSettings.ParseEndpoint(address, IPAddress.Loopback)!, settings.HttpToken, log),
    };

    public HttpContext CreateContext(IFeatureCollection contextFeatures) => new DefaultHttpContext(contextFeatures);

    public Task ProcessRequestAsync(HttpContext context)
    {
        (HttpRequest request, HttpResponse response) = (context.Request, context.Response);
        response.Headers.CacheControl = "no-store";
        response.Headers.XContentTypeOptions = "nosniff";

        // Otherwise a web page could read these through a name of its own that resolves to loopback.
        if (loopback && request.Host.Host is { Length: > 0 } host && host != "localhost" && !IPAddress.TryParse(host, out _))
            return Pages.Text(response, StatusCodes.Status421MisdirectedRequest, "Ask for localhost or an IP address.");
        string path = request.Path.Value ?? "/";
        string[] methods = IncidentPages.TakesVerdict(path) ? [HttpMethods.Post] : [HttpMethods.Get, HttpMethods.Head];
        if (!methods.Contains(request.Method))
        {
            response.Headers.Allow = string.Join(", ", methods);
            return Pages.Text(response, StatusCodes.Status405MethodNotAllowed, $"This page takes only {response.Headers.Allow}.");
        }

        bool trusted = _token?.IsIn(request.Headers.Authorization) ?? true;
        if (trusted)
            ConnectionLimit.NoteRequest(context);
        return !HttpMethods.IsPost(request.Method) ? Pages.Serve(path, response, service, trusted)
            : !trusted ? Pages.AskForToken(response)
            : WriteGuard.Refusal(request, _token is not null, loopback) is { } no ? Pages.Text(response, no.Status, no.Reason)
            : IncidentPages.Mark(path, response, service.Keeper.History);
    }

    public void DisposeContext(HttpContext context, Exception? exception)
    {
    }

    // A second worker on the machine finds the usual port taken, and that is no reason to stop.
    private static KestrelServer StartAnywhere(ServiceStatus service, string? token, ILogger log)
    {
        try
        {
            return Listen(service, new IPEndPoint(IPAddress.Loopback, DefaultPort), token, log);
        }
        catch (IOException)
        {
            return Listen(service, new IPEndPoint(IPAddress.Loopback, 0), token, log);
        }
    }

    private static KestrelServer Listen(ServiceStatus service, IPEndPoint address, string? token, ILogger log)
    {
        var options = new KestrelServerOptions { AddServerHeader = false, Limits = { MaxRequestBodySize = LargestBody } };
        ListenOptions? bound = null;
        options.Listen(address, listen =>
        {
            bound = listen;
            listen.Protocols = HttpProtocols.Http1;
            listen.Use(new ConnectionLimit().Around);
        });
        var transport = new SocketTransportFactory(Options.Create(new SocketTransportOptions()), NullLoggerFactory.Instance);
        var server = new KestrelServer(Options.Create(options), transport, NullLoggerFactory.Instance);
        try
        {
            var pages = new StatusServer(service, token, IPAddress.IsLoopback(address.Address));
            server.StartAsync(pages, default).GetAwaiter().GetResult();
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            server.Dispose();
            throw new IOException($"cannot serve HTTP on {address}: {e.GetBaseException().Message}", e);
        }

        string url = $"http://{bound!.IPEndPoint}/";
        log.Serving(url);
        if (!IPAddress.IsLoopback(address.Address) && token is null)
            log.ServingWithoutToken(bound.IPEndPoint!.ToString());
        return server;
    }
}
