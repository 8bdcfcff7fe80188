using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;
using FlowGuard.Report;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>Looks up a host, for the live page and as JSON at /hosts/ADDRESS.</summary>
internal static class HostPage
{
    public const string Prefix = "/hosts/";

    public static async Task Write(string address, HttpResponse response, ServiceStatus service)
    {
        (HostReport? report, int status, string problem) = await Find(address, response.HttpContext.Request, service);
        if (report is null)
        {
            await Pages.Text(response, status, problem);
            return;
        }

        response.ContentType = "application/json; charset=utf-8";
        await response.Body.WriteAsync((byte[])[.. HostJson.Render(report), (byte)'\n']);
    }

    /// <summary>Asks the stream of ?partition=N, or else all of this worker's, and takes the one that knows most.</summary>
    public static async Task<(HostReport? Report, int Status, string Problem)> Find(
        string address, HttpRequest request, ServiceStatus service)
    {
        if (!Address.TryParse(address, out Address host) || host.IsUnspecified)
            return (null, StatusCodes.Status400BadRequest, $"'{address}' is not a host's address such as 10.0.0.5.");
        int? partition = int.TryParse(request.Query["partition"], out int asked) ? asked : null;
        HostReport?[] reports = await Task.WhenAll(service.Streams.OrderBy(stream => stream.Key)
            .Where(stream => (partition ?? stream.Key) == stream.Key && stream.Value.Recorder.Judges(host))
            .Select(stream => stream.Value.Recorder.LookUp(host)));
        if (reports.Length == 0)
            return (null, StatusCodes.Status503ServiceUnavailable, $"No stream of this worker judges {host}; ask another.");
        return Array.Exists(reports, report => report is null)
            ? (null, StatusCodes.Status503ServiceUnavailable, $"Detection is too busy to look up {host}; try again.")
            : (reports.MaxBy(report => Knowledge(report!.Explanation)), StatusCodes.Status200OK, "");
    }

    private static (double, long) Knowledge(HostExplanation host) =>
        (host.Usual.MadePerHour + host.Usual.ServedPerHour, host.Activities.Sum(each => each.Traffic?.Connections ?? 0));
}
