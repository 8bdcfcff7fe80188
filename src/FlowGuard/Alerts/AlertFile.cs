using System.IO.Compression;
using System.Text;
using System.Text.Json;
using FlowGuard.Configuration;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>Reads saved alerts and leads: one a line, after any syslog header, or as indented JSON copied from a SIEM.</summary>
internal static class AlertFile
{
    private const string CefMark = $"CEF:0|{Alert.Product}|";
    private const string Expected = "an alert of FlowGuard in ECS, OCSF or CEF";

    /// <exception cref="InputException">The file is missing, or has content and no alert.</exception>
    public static List<SavedEvent> Read(string path, Action<string> warn)
    {
        string name = NameOf(path);
        byte[] content = Content(path);
        List<SavedEvent> events = [];
        List<int> bad = [];
        if (ReadJson(content, 0) is { } whole && whole.TrueForAll(each => each is not null))
            return whole!;
        int number = 0;
        foreach (Range range in content.AsSpan().Split((byte)'\n'))
        {
            number++;
            ReadOnlySpan<byte> line = content.AsSpan(range);
            if (Ascii.Trim(line).GetOffsetAndLength(line.Length).Length == 0)
                continue;
            if (ReadLine(line) is { } found)
                events.Add(found);
            else
                bad.Add(number);
        }

        if (events.Count == 0 && bad.Count > 0)
            throw new InputException($"{name}, line {bad[0]}: not {Expected}; 'flowguard replay --alerts FILE' writes them");
        if (bad.Count > 0)
            warn($"{name}, line {bad[0]}: not {Expected}; skipped{(bad.Count > 1 ? $", with {bad.Count - 1:N0} more" : "")}");
        return events;
    }

    public static string NameOf(string path) => path == "-" ? "standard input" : path;

    private static SavedEvent? ReadLine(ReadOnlySpan<byte> line)
    {
        if (line.IndexOf((byte)'{') is >= 0 and var brace && ReadJson(line, brace) is [{ } document])
            return document;
        string text = Encoding.UTF8.GetString(line);
        return text.Contains(CefMark, StringComparison.Ordinal) ? SavedEvent.FromCef(text) : null;
    }

    // Null where the text is not JSON; a null item for each document that is no alert.
    private static List<SavedEvent?>? ReadJson(ReadOnlySpan<byte> text, int start)
    {
        List<SavedEvent?> events = [];
        var reader = new Utf8JsonReader(text[start..], SettingsFile.Lenient with { AllowMultipleValues = true });
        try
        {
            while (reader.Read())
            {
                if (reader.TokenType is JsonTokenType.StartArray or JsonTokenType.EndArray)
                    continue;
                using var document = JsonDocument.ParseValue(ref reader);
                events.Add(SavedEvent.FromJson(document.RootElement));
            }

            return events;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            return null;
        }
    }

    // As UTF-8 without a byte-order mark.
    private static byte[] Content(string path)
    {
        if (path != "-" && !File.Exists(path))
            throw new InputException($"{path}: {(Directory.Exists(path) ? "a folder, not a file of alerts" : "no such file")}");
        using Stream input = path == "-"
            ? Console.OpenStandardInput()
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        byte[] bytes = All(input);
        try
        {
            if (bytes is [0x1F, 0x8B, ..])
                bytes = All(new GZipStream(new MemoryStream(bytes), CompressionMode.Decompress));
        }
        catch (InvalidDataException e)
        {
            throw new InputException($"{NameOf(path)}: the gzip data is damaged", e);
        }

        return SettingsFile.ToUtf8(bytes, out _, out _);

        static byte[] All(Stream stream)
        {
            using var copy = new MemoryStream();
            stream.CopyTo(copy);
            return copy.ToArray();
        }
    }
}
