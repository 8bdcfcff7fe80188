using System.Text;
using System.Text.Json;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Alerts;

/// <summary>Reads saved alerts and leads: one a line, after any syslog header, or as indented JSON copied from a SIEM.</summary>
internal static class AlertFile
{
    private const string CefMark = $"CEF:0|{Alert.Product}|";
    private const string NoAlert = "not an alert of FlowGuard in ECS, OCSF or CEF";

    /// <exception cref="InputException">The file is missing, or has content and no alert.</exception>
    public static List<SavedEvent> Read(string path, Action<string> warn)
    {
        string name = NameOf(path);
        if (path != "-" && !File.Exists(path))
            throw new InputException($"{path}: {(Directory.Exists(path) ? "a folder, not a file of alerts" : "no such file")}");
        using Stream source = new InputFile(path).Open();
        using InputStream input = InputStream.Open(source);
        using var utf8 = new Utf8Stream(input);
        var text = new AlertText(utf8);
        List<SavedEvent> events = [];
        string? firstBad = null;
        long bad = 0;
        while (text.MoveToRecord())
        {
            long line = text.Line;
            if (Take(text, out string cause) is { } found)
                events.Add(found);
            else if (bad++ == 0)
                firstBad = $"{name}, line {line}: {cause}";
        }

        if (input.Damage is { } damage)
            throw new InputException($"{name}: {damage}");
        if (events.Count == 0 && bad > 0)
            throw new InputException($"{firstBad}; 'flowguard replay --alerts FILE' writes them");
        if (bad > 0)
            warn($"{firstBad}; skipped{(bad > 1 ? $", with {bad - 1:N0} more" : "")}");
        return events;
    }

    public static string NameOf(string path) => path == "-" ? "standard input" : path;

    private static SavedEvent? Take(AlertText text, out string cause)
    {
        cause = NoAlert;
        if (text.TakeDocument() is { } document)
            return FromJson(document);
        if (!text.TryTakeLine(out ReadOnlySpan<byte> line))
        {
            cause = $"{NoAlert}, as {BlockReader.TooLong}";
            return null;
        }

        if (line.IndexOf((byte)'{') is > 0 and var brace && AlertText.Parse(line[brace..], out _) is { } inner
            && FromJson(inner) is { } found)
        {
            return found;
        }

        string words = Encoding.UTF8.GetString(line);
        return words.Contains(CefMark, StringComparison.Ordinal) ? SavedEvent.FromCef(words) : null;
    }

    private static SavedEvent? FromJson(JsonDocument document)
    {
        try
        {
            using (document)
                return SavedEvent.FromJson(document.RootElement);
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }
}
