using FlowGuard.Detection.Findings;
using FlowGuard.Report;
using FlowGuard.Report.Page;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>The report of one stream as it stands: that of ?partition=N, or else the first.</summary>
internal static class LivePage
{
    // However many ask at once, rendering takes at most one core from detection.
    private static readonly SemaphoreSlim Rendering = new(1);

    public static async Task Write(HttpResponse response, ServiceStatus service)
    {
        int[] partitions = [.. service.Streams.Keys.Order()];
        int partition = int.TryParse(response.HttpContext.Request.Query["partition"], out int asked)
            ? asked
            : partitions.FirstOrDefault(-1);
        StreamStatus? stream = service.Streams.GetValueOrDefault(partition);
        List<string> caveats =
        [
            .. service.Health.Problems.Select(problem => $"Not ready: {problem}"),
            .. service.Health.Warnings.Select(warning => $"Input is lost: {warning}"),
        ];
        bool isShard = partition >= 0 && service.IsSharded;
        string wanted = partition < 0 ? "any flows" : $"{(isShard ? "shard" : "partition")} {partition}";
        if (isShard)
            caveats.Add("A shard has no incidents of its own. They are on the first page of the worker that makes them.");
        if (stream is null)
            caveats.Add($"This worker is not reading {wanted}. It may be starting, or standing by for another.");
        else if (stream.IsSilent)
            caveats.Add("No flows are arriving.");
        caveats.AddRange(ExporterSection.Caveats(stream?.Exporters ?? []));
        if (stream?.Refused.Length is > 0 and int refused)
            caveats.Add($"An output has refused {Words.Count(refused, "alert")}; see /refused and the log.");
        if (service.Topic.HostSpread is { IsHarmful: true } spread)
            caveats.Add($"{spread.Spanning} of {spread.Sampled} sampled hosts have flows in more than one partition.");

        (HostViews views, HostReport? lookedUp) = await AskEngine(response.HttpContext.Request, service, stream, caveats);
        byte[] content;
        await Rendering.WaitAsync(response.HttpContext.RequestAborted);
        try
        {
            var page = new ReportPage
            {
                Snapshot = stream?.Recorder.TakeSnapshot() ?? Snapshot.Empty,
                Source = $"Live{(partition < 0 ? "" : $", {wanted}")}, as of {Figures.Moment(WallClock.Now)} UTC",
                Readings = stream?.Readings ?? [],
                Views = views,
                LookedUp = lookedUp,
                Partition = partition < 0 || isShard ? null : partition,
                Alarm = Alarm(service.Health, stream),
                Caveats = caveats,
                IsLive = true,
                WriteMore = html => ExporterSection.Write(html, stream?.Exporters ?? []),
                Partitions = Array.FindAll(partitions, each => each >= 0),
            };
            response.Headers.ContentSecurityPolicy = $"{page.Policy()}; frame-ancestors 'none'";
            content = page.Render();
        }
        finally
        {
            Rendering.Release();
        }

        (response.ContentType, response.ContentLength) = ("text/html; charset=utf-8", content.Length);
        await response.Body.WriteAsync(content);
    }

    private static string? Alarm(Health health, StreamStatus? stream) =>
        health.Inputs.Problems is [{ IsFailure: true }, ..] ? health.Inputs.Headline
        : health.Problems.Length > 0 ? "Not ready"
        : stream is { IsSilent: true } ? "No flows are arriving"
        : health.Inputs.Headline;

    private static async Task<(HostViews, HostReport?)> AskEngine(
        HttpRequest request, ServiceStatus service, StreamStatus? stream, List<string> caveats)
    {
        Task<HostViews?> asked = stream?.Recorder.AskForHosts() ?? Task.FromResult<HostViews?>(HostViews.None);
        (HostReport? lookedUp, _, string problem) = request.Query["host"] is [{ Length: > 0 } address, ..]
            ? await HostPage.Find(address, request, service)
            : (null, 0, "");
        if (problem != "")
            caveats.Add(problem);
        if (await asked is null)
            caveats.Add("Detection is too busy to list the leads and hosts.");
        return (await asked ?? HostViews.None, lookedUp);
    }
}
