using System.CommandLine;
using FlowGuard.Detection;
using FlowGuard.Detection.Baseline;
using FlowGuard.Flows;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Text;

namespace FlowGuard.Configuration;

/// <summary>
/// Everything that can be set. Each public property, here and below, is a setting with a row in docs/settings.md.
/// </summary>
internal sealed class Settings
{
    private const int LongestSite = 100;

    public static readonly Option<string> ConfigFlag = new("--config")
    {
        Description = "A settings file to read in place of appsettings.json.",
        HelpName = "FILE",
        Recursive = true,
    };

    public static readonly Option<string[]> SetFlag = new("--set")
    {
        Description = "Any setting, such as Detection:Learning=2h. May be repeated.",
        HelpName = "NAME=VALUE",
        Recursive = true,
    };

    public string? Site { get; set; }

    /// <summary>By the partition's number, where each is a site of its own.</summary>
    public Dictionary<string, string> Sites { get; } = [];

    public DetectionOptions Detection { get; set; } = new();

    public ReadOptions Input { get; set; } = new();

    public ExportOptions Exports { get; set; } = new();

    public KafkaSettings Kafka { get; set; } = new();

    public AlertSettings Alerts { get; set; } = new();

    public ServiceSettings Service { get; set; } = new();

    public static SettingSources SourcesOf(ParseResult command) =>
        new(command.GetValue(ConfigFlag), command.GetValue(SetFlag) ?? []);

    /// <summary>Reads the files and the environment, lets the command apply its own flags, and checks the result.</summary>
    /// <exception cref="UsageException">Lists every mistake.</exception>
    public static Settings Load(ParseResult command, Action<Settings>? applyFlags = null)
    {
        List<string> mistakes = [];
        Settings settings = SourcesOf(command).Read(mistakes);
        applyFlags?.Invoke(settings);
        settings.Input.Names = settings.Exports.Names = settings.Detection.Names;
        mistakes.AddRange(settings.SiteMistakes());
        Check(nameof(Detection), settings.Detection.Validate().Concat(LibraryMistakes(settings.Detection)));
        Check(nameof(Input), settings.Input.FindMistakes());
        Check(nameof(Exports), settings.Exports.Validate());
        Check(nameof(Kafka), settings.Kafka.Validate());
        Check(nameof(Alerts), settings.Alerts.Validate());
        Check(nameof(Service), settings.Service.Validate());
        return mistakes.Count switch
        {
            0 => settings,
            1 => throw new UsageException(mistakes[0]),
            _ => throw new UsageException($"{mistakes.Count} settings are wrong:\n  {string.Join("\n  ", mistakes)}"),
        };

        void Check(string section, IEnumerable<string> found)
        {
            foreach (string mistake in found)
                mistakes.Add($"{section}:{mistake}");
        }
    }

    private IEnumerable<string> SiteMistakes()
    {
        foreach ((string setting, string? name) in Sites.Select(site => ($"Sites:{site.Key}", (string?)site.Value))
            .Prepend((nameof(Site), Site)))
        {
            if (name is not null && (name.Length > LongestSite || name.Any(Names.IsActive)))
                yield return $"{setting} must be one line of at most {LongestSite} characters.";
        }

        foreach (string key in Sites.Keys.Where(key => !uint.TryParse(key, out uint partition) || $"{partition}" != key))
            yield return $"Sites: '{key}' is not the number of a partition.";
    }

    private static string[] LibraryMistakes(DetectionOptions options)
    {
        try
        {
            if (!string.IsNullOrWhiteSpace(options.Library))
                LibraryFile.Of(options);
            return [];
        }
        catch (InputException e)
        {
            return [$"{nameof(options.Library)}: {e.Message}"];
        }
    }
}
