using FlowGuard.Detection.Findings;
using FlowGuard.Incidents;
using FlowGuard.Report;
using FlowGuard.Report.Page;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>
/// The report of one stream as it stands: that of ?partition=N, or else the first. Its incidents come from the history, so
/// every worker has them. ?incident=ID adds one of any age, ?older all of them, and ?host=ADDRESS a view of a host.
/// </summary>
internal static class LivePage
{
    // However many ask at once, rendering takes at most one core from detection.
    private static readonly SemaphoreSlim Rendering = new(1);

    public static async Task Write(HttpResponse response, ServiceStatus service)
    {
        IQueryCollection query = response.HttpContext.Request.Query;
        int[] partitions = [.. service.Streams.Keys.Order()];
        int? asked = int.TryParse(query["partition"], out int number) ? number : null;
        string? id = query["incident"] is [{ Length: > 0 } given, ..] ? given : null;
        KeptIncident? wanted = service.Keeper.History.Find(id ?? "").Find(kept => kept.IsAt(asked));
        int partition = asked ?? wanted?.Partition ?? partitions.FirstOrDefault(-1);
        StreamStatus? stream = service.Streams.GetValueOrDefault(partition);
        int? site = partition < 0 || service.IsSharded ? null : partition;
        string subject = partition < 0 ? "any flows" : $"{(site is null ? "shard" : "partition")} {partition}";

        var incidents = new PageIncidents(service, site, wanted, query.ContainsKey("older"));
        List<string> caveats = [.. Caveats(service, stream, subject), .. incidents.Caveats(service.Keeper)];
        if (id is not null && wanted is null)
            caveats.Add($"The history has no incident {id}. It may be too old, or another service's.");
        HostViews? views = stream is null ? HostViews.None : await stream.Recorder.AskForHosts(incidents.Summary.Worst);
        if (views is null)
            caveats.Add("Detection is too busy to list the leads and hosts.");
        HostLookup? lookup = query["host"] is [{ Length: > 0 } host, ..]
            ? await HostPage.Find(host, asked is null ? null : site, service, views?.Leads.Select(lead => lead.Finding) ?? [])
            : null;
        await Send(response, () => new ReportPage
        {
            Snapshot = (stream?.Recorder.TakeSnapshot() ?? Snapshot.Empty) with { Incidents = incidents.Summary },
            Source = $"Live{(partition < 0 ? "" : $", {subject}")}, as of {Figures.Moment(WallClock.Now)} UTC",
            Readings = stream?.Readings ?? [],
            Views = views ?? HostViews.None,
            Lookup = lookup,
            Standings = incidents.Standings,
            OlderIncidents = incidents.Older,
            Partition = site,
            Alarm = Alarm(service, stream),
            IsStandingBy = partitions.Length == 0 && service.Topic.Routers.IsEmpty,
            Caveats = caveats,
            IsLive = true,
            WriteMore = html => ExporterSection.Write(html, stream?.Exporters ?? []),
            Partitions = Array.FindAll(partitions, each => each >= 0),
        });
    }

    private static IEnumerable<string> Caveats(ServiceStatus service, StreamStatus? stream, string subject)
    {
        foreach (string problem in service.Health.Problems)
            yield return $"Not ready: {problem}";
        foreach (string warning in service.Health.Warnings)
            yield return $"Input is lost: {warning}";
        if (stream is null)
            yield return $"This worker is not reading {subject}. It may be starting, or standing by for another.";
        else if (stream.IsSilent)
            yield return "No flows are arriving.";
        foreach (string caveat in ExporterSection.Caveats(stream?.Exporters ?? []))
            yield return caveat;
        if (stream?.Refused.Length is > 0 and int refused)
            yield return $"An output has refused {Words.Count(refused, "alert")}; see /refused and the log.";
        if (service.Topic.HostSpread is { IsHarmful: true } spread)
            yield return $"{spread.Spanning} of {spread.Sampled} sampled hosts have flows in more than one partition.";
    }

    private static string? Alarm(ServiceStatus service, StreamStatus? stream) =>
        service.Health.Inputs.Problems is [{ IsFailure: true }, ..] ? service.Health.Inputs.Headline
        : service.Health.Problems.Length > 0 ? "Not ready"
        : stream is { IsSilent: true } ? "No flows are arriving"
        : service.Health.Inputs.Headline ?? (service.Keeper.Problem is null ? null : "Incidents are not being stored");

    private static async Task Send(HttpResponse response, Func<ReportPage> make)
    {
        byte[] content;
        await Rendering.WaitAsync(response.HttpContext.RequestAborted);
        try
        {
            ReportPage page = make();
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
}
