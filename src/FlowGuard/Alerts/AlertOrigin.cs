using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Devices;

namespace FlowGuard.Alerts;

/// <summary>What all the alerts of one stream have in common.</summary>
/// <param name="Partition">Where each partition is a stream of its own.</param>
/// <param name="Site">The site's name, where it has one.</param>
/// <param name="Page">The live page, as readers reach it.</param>
internal sealed record AlertOrigin(int? Partition = null, string? Site = null, Uri? Page = null)
{
    public static AlertOrigin Of(Settings settings, int? partition = null) => new(
        partition,
        settings.Sites.GetValueOrDefault($"{partition}") ?? settings.Site,
        settings.Alerts.PageUrl is { } page ? new Uri(page.TrimEnd('/') + "/") : null);

    /// <param name="change">The event.</param>
    /// <param name="sender">The address of the device with an exporter's number, where the service knows it.</param>
    public Alert AlertOf(IncidentEvent change, Func<ushort, Address?>? sender = null)
    {
        IEnumerable<string?> exporters = change.Findings[0].Kind == AnomalyKind.FeedSilent
            ? change.Hosts.Select(exporter => exporter.ToString())
            : change.Findings.SelectMany(finding => finding.Samples).Select(flow => flow.Exporter).Distinct()
                .Select(number => sender?.Invoke(number)?.ToString() ?? ExporterNumber.NameOf(number));
        string[] known = [.. exporters.OfType<string>().Distinct().Order(StringComparer.Ordinal)];
        return new Alert(change) { Origin = this, Exporters = known };
    }
}
