using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;

namespace FlowGuard.Commands;

/// <summary>Keeps an output from replacing a file that the user would miss.</summary>
internal static class Overwriting
{
    /// <summary>
    /// Refuses an output that the command also uses, or that holds traffic, as the first file of --report *.pcap does.
    /// </summary>
    public static void Refuse(ParseResult command, Option<string> flag, ReadOptions options, params string?[] used)
    {
        if (command.GetValue(flag) is not { } output || output == "-")
            return;
        if (used.Any(path => path is not null && Path.GetFullPath(path) == Path.GetFullPath(output)))
            throw new UsageException($"{output} is an input or another output, and would be overwritten.");
        if (HoldsTraffic(output, options))
        {
            throw new UsageException(
                $"{output} is a capture or a flow log, and would be overwritten; give {flag.Name} a file name of its own.");
        }
    }

    private static bool HoldsTraffic(string path, ReadOptions options)
    {
        try
        {
            if (OutputFile.WithContent(path) is not { } file)
                return false;
            using FileStream content = File.OpenRead(file);
            return FlowFormats.Holds(content, options);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false; // Writing will report what is wrong with it.
        }
    }
}
