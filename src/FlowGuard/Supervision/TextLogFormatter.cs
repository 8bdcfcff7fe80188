using FlowGuard.Flows.Text;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Logging.Console;

namespace FlowGuard.Supervision;

/// <summary>
/// A line of text for each entry, laid out as Microsoft's simple formatter does it. That one passes on control characters, which
/// a file's name or a broker's answer may hold.
/// </summary>
internal sealed class TextLogFormatter() : ConsoleFormatter(FormatName)
{
    public const string FormatName = "flowguard-text";
    public const string Timestamp = "yyyy-MM-dd'T'HH:mm:ss.fff'Z'";

    private static readonly string[] Levels = ["trce", "dbug", "info", "warn", "fail", "crit"];

    public override void Write<TState>(in LogEntry<TState> logEntry, IExternalScopeProvider? scopeProvider, TextWriter textWriter)
    {
        string message = logEntry.Formatter(logEntry.State, logEntry.Exception).ReplaceLineEndings(" ");
        textWriter.WriteLine($"{DateTime.UtcNow.ToString(Timestamp)} {Levels[(int)logEntry.LogLevel]}: "
            + $"{logEntry.Category}[{logEntry.EventId.Id}] {Names.Printable(message)}");
    }
}
