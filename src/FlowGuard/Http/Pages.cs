using FlowGuard.Service;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>The service's pages. A new one is a line here.</summary>
internal static class Pages
{
    public static Task Serve(string path, HttpResponse response, ServiceContext service) => path switch
    {
        "/" => LivePage.Write(response, service),
        "/healthz" => Check(response, service.Status.IsStuck(WallClock.Now) ? ["detection has stopped making progress"] : []),
        "/readyz" => Check(response, service.Status.Problems),
        "/metrics" => Text(response, StatusCodes.Status200OK, new MetricsPage(service).ToString()),
        _ => Text(response, StatusCodes.Status404NotFound, "There is no such page."),
    };

    public static Task Text(HttpResponse response, int status, string text)
    {
        // The version is that of the Prometheus format, and means nothing to other readers.
        (response.StatusCode, response.ContentType) = (status, "text/plain; version=0.0.4; charset=utf-8");
        return response.WriteAsync(text + "\n");
    }

    private static Task Check(HttpResponse response, string[] problems) => problems.Length == 0
        ? Text(response, StatusCodes.Status200OK, "ok")
        : Text(response, StatusCodes.Status503ServiceUnavailable, string.Join('\n', problems));
}
