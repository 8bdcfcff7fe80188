using System.Diagnostics;

namespace FlowGuard.Tests;

/// <summary>Runs the built program.</summary>
internal static class Cli
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    /// <summary>The program beside the tests, unless TESTED_FLOWGUARD names another, such as the published one.</summary>
    public static string Program { get; } = Environment.GetEnvironmentVariable("TESTED_FLOWGUARD")
        ?? Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "flowguard.exe" : "flowguard");

    public static ProcessStartInfo StartInfo(params IEnumerable<string> arguments) =>
        new(Program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

    public static CliResult Run(params IEnumerable<string> arguments) => Run(StartInfo(arguments));

    /// <summary>Runs the program and requires exit code 0.</summary>
    public static CliResult Succeed(params IEnumerable<string> arguments)
    {
        CliResult result = Run(arguments);
        Assert.True(result.ExitCode == 0, $"Exit code {result.ExitCode}: {result.Error}");
        return result;
    }

    /// <summary>Runs a line of bash in a folder, with $F for the program. A pipeline fails where any part of it does.</summary>
    public static CliResult Shell(ScratchFolder folder, string line)
    {
        ProcessStartInfo start = StartInfo("-o", "pipefail", "-c", line);
        (start.FileName, start.WorkingDirectory, start.Environment["F"]) = (SystemTool.Find("bash"), folder.Root, Program);
        return Run(start);
    }

    public static CliResult Run(ProcessStartInfo start, byte[]? input = null)
    {
        using Process process = Process.Start(start)!;
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        process.StandardInput.BaseStream.Write(input);
        process.StandardInput.Close();
        if (!process.WaitForExit(Patience))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"Still running after {Patience}: {error.Result}");
        }

        return new CliResult(process.ExitCode, output.Result, error.Result);
    }
}

internal sealed record CliResult(int ExitCode, string Output, string Error);
