using System.CommandLine;
using System.CommandLine.Invocation;
using FlowGuard.Flows;

namespace FlowGuard.Commands;

/// <summary>Runs a command line, and turns each kind of failure into one message and its exit code.</summary>
internal static class CommandRunner
{
    public static async Task<int> RunAsync(RootCommand root, string[] args)
    {
        ParseResult parsed = root.Parse(args);
        if (parsed.Action is ParseErrorAction)
            return Fail(ExitCode.BadUsage, string.Join(' ', parsed.Errors.Select(error => error.Message)));
        try
        {
            return await parsed.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
        }
        catch (UsageException e)
        {
            return Fail(ExitCode.BadUsage, e.Message);
        }
        catch (Exception e) when (e is InputException or IOException or UnauthorizedAccessException)
        {
            return Fail(ExitCode.BadInput, e.Message);
        }
    }

    private static int Fail(int exitCode, string message)
    {
        Console.Error.WriteLine($"flowguard: {message}");
        return exitCode;
    }
}
