using System.Net;
using System.Net.Sockets;
using FlowGuard.Service;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace FlowGuard.Http;

/// <summary>
/// Serves <see cref="Pages"/>, read-only. Kestrel runs outside the host, so that a taken port can be tried again.
/// </summary>
internal sealed class StatusServer(ServiceContext service, bool loopback) : IHttpApplication<HttpContext>
{
    public const int DefaultPort = 8642;
    private const int MostConnections = 100;

    private readonly AccessToken? _token = service.Settings.Service.HttpToken is { } token ? new(token) : null;

    /// <summary>Returns the running server, or null where it is switched off.</summary>
    /// <exception cref="IOException">An address that was asked for cannot be used.</exception>
    public static IDisposable? Start(ServiceContext service) => service.Settings.Service.Http switch
    {
        ServiceSettings.Off => null,
        null => StartAnywhere(service),
        string address => Listen(service, ServiceSettings.ParseEndpoint(address, IPAddress.Loopback)!),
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
        if (!HttpMethods.IsGet(request.Method) && !HttpMethods.IsHead(request.Method))
        {
            response.Headers.Allow = "GET, HEAD";
            return Pages.Text(response, StatusCodes.Status405MethodNotAllowed, "These pages are read-only.");
        }

        bool trusted = _token?.IsIn(request.Headers.Authorization) ?? true;
        return Pages.Serve(request.Path.Value ?? "/", response, service, trusted);
    }

    public void DisposeContext(HttpContext context, Exception? exception)
    {
    }

    // A second worker on the machine finds the usual port taken, and that is no reason to stop.
    private static KestrelServer StartAnywhere(ServiceContext service)
    {
        try
        {
            return Listen(service, new IPEndPoint(IPAddress.Loopback, DefaultPort));
        }
        catch (IOException)
        {
            return Listen(service, new IPEndPoint(IPAddress.Loopback, 0));
        }
    }

    private static KestrelServer Listen(ServiceContext service, IPEndPoint address)
    {
        var options =
            new KestrelServerOptions { AddServerHeader = false, Limits = { MaxConcurrentConnections = MostConnections } };
        ListenOptions? bound = null;
        options.Listen(address, listen => (bound = listen).Protocols = HttpProtocols.Http1);
        var transport = new SocketTransportFactory(Options.Create(new SocketTransportOptions()), NullLoggerFactory.Instance);
        var server = new KestrelServer(Options.Create(options), transport, NullLoggerFactory.Instance);
        try
        {
            server.StartAsync(new StatusServer(service, IPAddress.IsLoopback(address.Address)), default).GetAwaiter().GetResult();
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            server.Dispose();
            throw new IOException($"cannot serve HTTP on {address}: {e.GetBaseException().Message}", e);
        }

        string url = $"http://{bound!.IPEndPoint}/";
        service.Log.Serving(url);
        if (!IPAddress.IsLoopback(address.Address) && service.Settings.Service.HttpToken is null)
            service.Log.ServingWithoutToken(bound.IPEndPoint!.ToString());
        return server;
    }
}
