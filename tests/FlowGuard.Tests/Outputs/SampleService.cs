using FlowGuard.Tests.Commands;

namespace FlowGuard.Tests.Outputs;

/// <summary>The service on the sample capture, from nothing to its end.</summary>
internal static class SampleService
{
    /// <summary>Requires exit code 0. Each argument is a setting with its value.</summary>
    public static CliResult Run(params string[] settings)
    {
        using var folder = new ScratchFolder();
        return Cli.Succeed(["run", .. Flags(folder, settings)]);
    }

    public static string[] Flags(ScratchFolder folder, params string[] settings)
    {
        File.Copy(Sample.Capture, Path.Combine(Directory.CreateDirectory(folder["inbox"]).FullName, "office.pcap.gz"));
        return
        [
            "--watch", folder["inbox"], "--state", folder["state"], "--http", "0", "--stop-at-end",
            .. Set(["Service:WatchSettle=0", "Service:DrainTimeout=2m", .. settings]),
        ];
    }

    public static string[] Set(params string[] settings) => [.. settings.SelectMany(setting => new[] { "--set", setting })];
}
