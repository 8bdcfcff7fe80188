using System.CommandLine;
using System.Diagnostics;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using FlowGuard.Simulation;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>Runs a command line, and turns each kind of failure into one message and its exit code.</summary>
internal static class CommandRunner
{
    public static async Task<int> RunAsync(RootCommand root, string[] args)
    {
        Screen.Prepare();
        StandardStream.ReplaceConsole();
        try
        {
            // A name that begins with @ is an input like any other, not a file of arguments.
            ParseResult parsed = root.Parse(args is [] ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
            if (UsageMistakes.Find(parsed) is { } mistake)
                return Fail(ExitCode.BadUsage, mistake);
            int exitCode =
                await parsed.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
            return args is [] ? ExitCode.BadUsage : exitCode;
        }
        catch (Exception e) when (e is UsageException or ScenarioException)
        {
            return Fail(ExitCode.BadUsage, e.Message);
        }
        catch (IOException e) when (e.GetBaseException().HResult == StandardStream.BrokenPipe)
        {
            // The reader, such as head, has all that it wants.
            return ExitCode.Success;
        }
        catch (Exception e) when (e is InputException or IOException or UnauthorizedAccessException)
        {
            // These are of one line, so a line break in one is part of a file's name.
            return Fail(ExitCode.BadInput, Names.Printable(e.Message));
        }
        catch (Exception e)
        {
            DiagnosticMethodInfo? method = new StackTrace(e).GetFrame(0) is { } frame ? DiagnosticMethodInfo.Create(frame) : null;
            string place = $"{method?.DeclaringTypeName}.{method?.Name}";
            return Fail(ExitCode.BadInput, $"internal error ({e.GetType().Name} in {place}): {e.Message}");
        }
    }

    private static int Fail(int exitCode, string message)
    {
        Screen.Say($"flowguard: {message}");
        return exitCode;
    }
}
