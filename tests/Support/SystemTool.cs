using System.Diagnostics;

namespace FlowGuard.Testing;

/// <summary>Runs a program from a system package; the test is skipped where it is not installed.</summary>
internal static class SystemTool
{
    /// <summary>The program's path.</summary>
    public static string Find(string name)
    {
        string program = Checkout.FindProgram(name);
        Assert.SkipWhen(program is null, $"Needs {name} to be installed");
        return program;
    }

    /// <summary>Runs it to its end, which must be a success, and returns its standard output.</summary>
    public static string Run(string name, params IEnumerable<string> arguments)
    {
        using Process process = Process.Start(
            new ProcessStartInfo(Find(name), arguments) { RedirectStandardOutput = true, RedirectStandardError = true });
        Task<string> output = process.StandardOutput.ReadToEndAsync(), errors = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(2)))
            process.Kill();
        process.WaitForExit();
        Assert.True(process.ExitCode == 0, $"{name} failed: {errors.Result}");
        return output.Result;
    }
}
