using System.Diagnostics;
using System.IO.Compression;

namespace FlowGuard.Tests.Alerts;

public sealed class AlertFileTests
{
    private const string Truth = """{"attacks":[]}""";

    [Theory]
    [InlineData("suppress")]
    [InlineData("score")]
    public void A_line_that_is_larger_than_the_memory_is_refused_by_its_number(string command)
    {
        using var folder = new ScratchFolder();
        using (var packed = new GZipStream(File.Create(folder["alerts.gz"]), CompressionLevel.Fastest))
        {
            packed.Write("\n\n{\"message\":\""u8);
            byte[] megabyte = [.. Enumerable.Repeat((byte)'a', 1 << 20)];
            for (int i = 0; i < 100; i++)
                packed.Write(megabyte);
        }

        ProcessStartInfo start = command == "suppress"
            ? Cli.StartInfo(command, folder["alerts.gz"], "--incident", "1")
            : Cli.StartInfo(command, "--from-alerts", folder["alerts.gz"], "--truth", folder.Write("truth.json", Truth));
        start.Environment["DOTNET_GCHeapHardLimit"] = $"{64 << 20:X}";

        CliResult result = Cli.Run(start);
        Assert.Matches("alerts.gz, line 3: not an alert .* longer than the limit of 4 MB", result.Error);
        Assert.Equal(1, result.ExitCode);
    }
}
