using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>The service's pages. A new one is a line here.</summary>
internal static class Pages
{
    /// <summary>A request that is not trusted gets only the status of the two checks, since probes often have no token.</summary>
    public static Task Serve(string path, HttpResponse response, ServiceStatus service, bool trusted) => path switch
    {
        "/healthz" => Check(response, service.Health.IsStuck(WallClock.Now) ? ["detection has stopped making progress"] : []),
        "/readyz" => trusted
            ? Check(response, service.Health.Problems, service.Health.Warnings)
            : Check(response, [.. service.Health.Problems.Take(1).Select(_ => "not ready")]),
        _ when !trusted => AskForToken(response),
        "/" => LivePage.Write(response, service),
        "/metrics" => Text(response, StatusCodes.Status200OK, new MetricsPage(service).ToString()),
        "/incidents" => IncidentPages.List(response, service.Keeper.History),
        _ when path.StartsWith(IncidentPages.Prefix, StringComparison.Ordinal) =>
            IncidentPages.Show(path[IncidentPages.Prefix.Length..], response, service.Keeper.History),
        "/refused" => ListRefused(response, service),
        _ when path.StartsWith(HostPage.Prefix, StringComparison.Ordinal) =>
            HostPage.Write(path[HostPage.Prefix.Length..], response, service),
        _ => Text(response, StatusCodes.Status404NotFound, "There is no such page."),
    };

    public static Task Text(HttpResponse response, int status, string text)
    {
        // The version is that of the Prometheus format, and means nothing to other readers.
        (response.StatusCode, response.ContentType) = (status, "text/plain; version=0.0.4; charset=utf-8");
        return response.WriteAsync(text + "\n");
    }

    public static Task AskForToken(HttpResponse response)
    {
        response.Headers.WWWAuthenticate = new(["Basic realm=\"FlowGuard\", charset=\"UTF-8\"", "Bearer realm=\"FlowGuard\""]);
        return Text(response, StatusCodes.Status401Unauthorized, "Give the token as a bearer token, or as any user's password.");
    }

    private static async Task ListRefused(HttpResponse response, ServiceStatus service)
    {
        response.ContentType = "text/plain; charset=utf-8";
        foreach (RefusedAlert refused in service.Streams.Values.SelectMany(stream => stream.Refused))
        {
            byte[] line = [.. refused.Alert.Render(service.Alerts.FormatOf(refused.Output)), (byte)'\n'];
            await response.Body.WriteAsync(line);
        }
    }

    private static Task Check(HttpResponse response, string[] problems, params string[] warnings) => Text(
        response,
        problems.Length == 0 ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable,
        string.Join('\n', problems.DefaultIfEmpty("ok").Concat(warnings.Select(warning => $"warning: {warning}"))));
}
