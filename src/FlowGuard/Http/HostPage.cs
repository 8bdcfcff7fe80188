using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;
using FlowGuard.Incidents;
using FlowGuard.Report;
using FlowGuard.Report.Sections;
using FlowGuard.Streams;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>Looks up a host, for the live page and as JSON at /hosts/ADDRESS.</summary>
internal static class HostPage
{
    public const string Prefix = "/hosts/";

    private const int MostNamesakes = 8;

    public static async Task Write(string asked, HttpResponse response, ServiceStatus service)
    {
        int? partition = int.TryParse(response.HttpContext.Request.Query["partition"], out int number) ? number : null;
        HostLookup found = await Find(asked, service.IsSharded ? null : partition, service, []);
        if (found.Report is null)
        {
            int status = found.Incidents is null ? StatusCodes.Status400BadRequest : StatusCodes.Status503ServiceUnavailable;
            await Pages.Text(response, status, found.Remark);
            return;
        }

        response.ContentType = "application/json; charset=utf-8";
        await response.Body.WriteAsync((byte[])[.. HostJson.Render(found.Report), (byte)'\n']);
    }

    /// <summary>Asks the stream of one site, or else all of this worker's, and takes the one that knows most.</summary>
    public static async Task<HostLookup> Find(string asked, int? site, ServiceStatus service, IEnumerable<Finding> leads)
    {
        List<KeptIncident> history = service.Keeper.History.All().FindAll(kept => kept.IsAt(site));
        KeyValuePair<int, StreamStatus>[] streams =
            [.. service.Streams.OrderBy(stream => stream.Key).Where(stream => (site ?? stream.Key) == stream.Key)];
        List<Address> hosts = HostQuery.AddressIn(asked) is { } address
            ? [address]
            : HostQuery.Named(asked, service.Rules().Assets, await AskForNamed(asked, streams), history, leads);
        if (hosts is not [var host, ..])
            return new(asked, null, $"'{asked}' is not a host's address such as 10.0.0.5, or a name that is known here.", null);

        history.RemoveAll(kept => !kept.Event.Hosts.Contains(host));
        (int Partition, HostReport? Report)[] answers = await Task.WhenAll(streams
            .Where(stream => stream.Value.Recorder.Judges(host))
            .Select(async stream => (stream.Key, await stream.Value.Recorder.LookUp(host))));
        if (answers.Length == 0)
            return new(asked, null, $"No stream of this worker judges {host}; ask another.", LatestFirst(history));
        if (Array.Exists(answers, answer => answer.Report is null))
            return new(asked, null, $"Detection is too busy to look up {host}; try again.", LatestFirst(history));

        (int partition, HostReport? report) = answers.MaxBy(answer => Knowledge(answer.Report!.Explanation));
        IncidentEvent[] incidents = LatestFirst(history.Where(kept => kept.IsAt(partition)));
        string namesakes = hosts.Count > 1 ? $"Also of that name: {string.Join(", ", hosts.Skip(1).Take(MostNamesakes))}." : "";
        return new(asked, report! with { Incidents = incidents }, namesakes, incidents);
    }

    private static async Task<IEnumerable<Address>> AskForNamed(string asked, KeyValuePair<int, StreamStatus>[] streams)
    {
        List<Address>?[] found = await Task.WhenAll(
            streams.Select(stream => stream.Value.Recorder.AskForNamed(asked, name => HostQuery.Means(asked, name))));
        return found.SelectMany(hosts => hosts ?? []);
    }

    private static IncidentEvent[] LatestFirst(IEnumerable<KeptIncident> history) =>
        [.. history.Reverse().Select(kept => kept.Event)];

    private static (double, long) Knowledge(HostExplanation host) =>
        (host.Usual.MadePerHour + host.Usual.ServedPerHour, host.Activities.Sum(each => each.Traffic?.Connections ?? 0));
}
