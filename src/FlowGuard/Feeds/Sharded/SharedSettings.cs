using System.IO.Hashing;
using System.Text.Json.Nodes;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Sharded;

/// <summary>The model and the settings that decide alerts, which all workers must share. Any thread may use it.</summary>
/// <param name="settings">As they were at the start.</param>
/// <param name="model">The digest of the model's file; 0 for none.</param>
/// <param name="rules">Gives the settings as they were last read again.</param>
internal sealed class SharedSettings(Settings settings, ulong model, Func<DetectionOptions> rules)
{
    private readonly Dictionary<string, string> _fixed = Fixed(settings, model);
    private readonly string _host = Environment.MachineName;
    private volatile Snapshot? _latest;

    /// <summary>Is another object each time that the settings have been read again.</summary>
    public object Version => rules();

    private Snapshot Current => rules() is var now && _latest is { } known && known.Rules == now ? known : _latest = Take(now);

    public WorkerStamp Stamp() => new(_host, WallClock.Now, Current.Digests);

    /// <summary>The names of what differs in another worker, less what only one of their versions knows.</summary>
    public List<string> Differences(WorkerStamp other)
    {
        Snapshot own = Current;
        return [.. own.Digests.Where(each => other.Digests.GetValueOrDefault(each.Key, each.Value) != each.Value)
            .Select(each => own.Names[each.Key])];
    }

    // A file may have another path on each machine, so its content counts.
    private static Dictionary<string, string> Fixed(Settings settings, ulong model)
    {
        Dictionary<string, string> values = SettingsText.List(settings.Detection, "Detection:")
            .Concat(SettingsText.List(settings.Input, "Input:")).ToDictionary(each => each.Path, each => Text(each.Value));
        values["the model"] = $"{model}";
        values["Detection:Library"] = string.IsNullOrWhiteSpace(settings.Detection.Library)
            ? ""
            : $"{XxHash3.HashToUInt64(File.ReadAllBytes(settings.Detection.Library))}";
        values["Exports:TrustClocks"] = $"{settings.Exports.TrustClocks}";
        values["Service:Lateness"] = $"{settings.Service.Lateness}";
        return values;
    }

    // The order of a list means nothing to detection.
    private static string Text(JsonNode? value) => value is JsonArray list
        ? string.Join(',', list.Select(Text).Order(StringComparer.Ordinal))
        : value?.ToJsonString() ?? "";

    // Each machine downloads its lists when it will, so only their number counts.
    private Snapshot Take(DetectionOptions now)
    {
        var values = new Dictionary<string, string>(_fixed)
        {
            ["Detection:Watchlists"] = $"{now.Watchlists.Count}",
            ["Detection:GeoDatabases"] = $"{now.GeoDatabases.Count}",
            ["Detection:PopularDomains"] = $"{string.IsNullOrWhiteSpace(now.PopularDomains)}",
        };
        foreach ((string path, JsonNode? value) in SettingsText.List(now))
        {
            if (path is nameof(now.Suppress) or nameof(now.Forbidden) or nameof(now.Maintenance) or nameof(now.Assets))
                values[$"Detection:{path}"] = Text(value);
        }

        return new(
            now,
            values.ToDictionary(each => WorkerStamp.Digest(each.Key), each => WorkerStamp.Digest(each.Value)),
            values.Keys.ToDictionary(WorkerStamp.Digest));
    }

    private sealed record Snapshot(DetectionOptions Rules, Dictionary<uint, uint> Digests, Dictionary<uint, string> Names);
}
