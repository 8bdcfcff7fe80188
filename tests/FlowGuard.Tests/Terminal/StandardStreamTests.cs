using FlowGuard.Tests.Commands;

namespace FlowGuard.Tests.Terminal;

public sealed class StandardStreamTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public StandardStreamTests() => Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs /dev/full");

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("2>&-")]
    [InlineData("2>/dev/full")]
    public void A_broken_standard_error_changes_no_result(string redirection)
    {
        CliResult result = Cli.Shell(_folder, $"$F replay '{Sample.Capture}' {redirection}");

        Assert.Equal(0, result.ExitCode);
        Assert.Contains(Sample.Scan, result.Output);
        Assert.Equal(1, Cli.Shell(_folder, $"$F replay missing {redirection}").ExitCode);
    }

    [Theory]
    [InlineData("replay >&-")]
    [InlineData("replay --report - >/dev/full")]
    [InlineData("flows >/dev/full")]
    [InlineData("flows --summary >/dev/full")]
    public void A_broken_standard_output_is_named(string command)
    {
        CliResult result = Cli.Shell(_folder, $"$F {command} '{Sample.Capture}'");

        Assert.Equal(1, result.ExitCode);
        Assert.Matches(@"(?m)^flowguard: cannot write to standard output: .+\n\z", result.Error);
    }

    [Fact]
    public void A_reader_that_leaves_costs_neither_the_report_nor_the_exit_code()
    {
        CliResult result = Cli.Shell(_folder, $"$F replay '{Sample.Capture}' --alerts - --report r --fail-on-alert 2>&1 | true");

        Assert.Equal(3, result.ExitCode);
        Assert.Contains(Sample.Scan, File.ReadAllText(_folder["r"]));
    }
}
