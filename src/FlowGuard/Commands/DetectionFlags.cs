using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection.Findings;
using FlowGuard.Lists;

namespace FlowGuard.Commands;

/// <summary>The flags that set up detection.</summary>
internal static class DetectionFlags
{
    public static readonly Option<string[]> Home = new("--home")
    {
        Description = "The networks to defend. The default is the private ranges, or is inferred where the traffic has none.",
        HelpName = "CIDR,...",
    };

    public static readonly Option<string[]> Disable = new("--disable")
    {
        Description = $"Detectors to switch off: {string.Join(", ", DetectorNames.All)}.",
        HelpName = "NAME,...",
    };

    public static readonly DurationFlag Train =
        new("--train", "How much traffic to learn from where there is no model, such as 30m.");

    public static void AddTo(Command command)
    {
        command.Add(Home);
        command.Add(Train);
        command.Add(Disable);
    }

    public static void Apply(ParseResult command, Settings settings)
    {
        Replace(settings.Detection.Home, command.GetValue(Home));
        Replace(settings.Detection.Disabled, command.GetValue(Disable));
        if (command.GetValue(Train) == TimeSpan.Zero)
            throw new UsageException("--train must be above zero; to detect from the first flow, give a --model.");
        settings.Detection.Learning = command.GetValue(Train) ?? settings.Detection.Learning;
    }

    /// <summary>Reads the watchlists and the other optional files of detection.</summary>
    public static Settings WithLists(this Settings settings)
    {
        ListFiles.Open(settings.Detection, InputFlags.Warn);
        return settings;
    }

    private static void Replace(IList<string> setting, string[]? lists)
    {
        if (lists is null or [])
            return;
        setting.Clear();
        foreach (string item in string.Join(',', lists)
            .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))
            setting.Add(item);
    }
}
