using FlowGuard.Flows.Text;

namespace FlowGuard.Terminal;

/// <summary>What the terminal allows, and standard error shared between messages and one line that is redrawn.</summary>
internal static class Screen
{
    private const int UsualWidth = 80;
    private static readonly Lock Writing = new();
    private static int _statusLength;

    /// <summary>Whether NO_COLOR or the kind of terminal asks for text without control sequences.</summary>
    public static bool IsPlain { get; } =
        Environment.GetEnvironmentVariable("NO_COLOR") is { Length: > 0 } || Environment.GetEnvironmentVariable("TERM") == "dumb";

    public static int Width => Console.WindowWidth is > 0 and var width ? width : UsualWidth;

    /// <summary>Call before the first output. Left alone, .NET begins with a control sequence that sets up the keypad.</summary>
    public static void Prepare()
    {
        if (IsPlain)
            Environment.SetEnvironmentVariable("TERM", "dumb");
    }

    /// <summary>Writes a line to standard error. Control characters, which an input may have put there, are defused.</summary>
    public static void Say(string message)
    {
        lock (Writing)
        {
            ShowStatus("");
            Console.Error.WriteLine(
                string.Concat(message.Select(letter => Names.IsActive(letter) && letter != '\n' ? '?' : letter)));
        }
    }

    /// <summary>Replaces the redrawn line; an empty one removes it.</summary>
    public static void ShowStatus(string line)
    {
        lock (Writing)
        {
            if (line.Length + _statusLength > 0)
                Console.Error.Write($"\r{line.PadRight(_statusLength)}\r");
            _statusLength = line.Length;
        }
    }
}
