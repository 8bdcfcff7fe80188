using System.Text;
using System.Text.Json;

namespace FlowGuard.Configuration;

/// <summary>Adds suppression rules to the text of a settings file. All that is there stays, comments and layout too.</summary>
internal static class RuleInsertion
{
    private const string Indent = "  ";

    private static readonly string[] Path = [SettingSources.Root, "Detection", "Suppress"];

    /// <summary>A settings file with only these rules.</summary>
    public static string NewFile(IReadOnlyList<string> rules) => $"{Value(0, rules, "", "\n")}\n";

    /// <param name="file">A valid settings file, in any encoding that is read.</param>
    /// <param name="rules">JSON objects.</param>
    public static byte[] AddTo(byte[] file, IReadOnlyList<string> rules)
    {
        byte[] text = SettingsFile.ToUtf8(file, out Encoding encoding, out int markLength);
        var reader = new Utf8JsonReader(text, SettingsFile.Lenient);
        reader.Read();
        byte[] edited = Edit(text, reader, 0, rules);
        return [.. file[..markLength], .. encoding is UTF8Encoding ? edited : Encoding.Convert(Encoding.UTF8, encoding, edited)];
    }

    // The reader is at the value that the first names of the path lead to.
    private static byte[] Edit(byte[] text, Utf8JsonReader reader, int depth, IReadOnlyList<string> rules)
    {
        string newLine = text.AsSpan().IndexOf("\r\n"u8) >= 0 ? "\r\n" : "\n";
        int start = (int)reader.TokenStartIndex, lastStart = -1, lastEnd = start + 1, count = 0;
        string margin = MarginAt(text, start);
        if (reader.TokenType is not (JsonTokenType.StartObject or JsonTokenType.StartArray))
            return Splice(text, start, (int)reader.BytesConsumed, Value(depth, rules, margin, newLine));

        bool isObject = reader.TokenType == JsonTokenType.StartObject, isFound = false;
        Utf8JsonReader next = default;
        while (reader.Read() && reader.TokenType is not (JsonTokenType.EndObject or JsonTokenType.EndArray))
        {
            lastStart = (int)reader.TokenStartIndex;
            string? name = isObject ? reader.GetString() : null;
            count = Math.Max(count, int.TryParse(name, out int number) ? number : 0) + 1;
            if (isObject)
                reader.Read();

            // Of two settings with one name the last counts, but of two sections for FlowGuard the first.
            if (depth < Path.Length && Path[depth].Equals(name, StringComparison.OrdinalIgnoreCase) && !(isFound && depth == 0))
            {
                next = reader;
                isFound = true;
            }

            reader.Skip();
            lastEnd = (int)reader.BytesConsumed;
        }

        if (isFound)
            return Edit(text, next, depth + 1, rules);
        string inner = lastStart >= 0 && text.AsSpan(start..lastStart).Contains((byte)'\n')
            ? MarginAt(text, lastStart)
            : margin + Indent;
        IEnumerable<string> items = depth < Path.Length ? [Property(depth, rules, inner, newLine)]
            : isObject ? rules.Select((rule, i) => $"\"{count + i}\": {rule}")
            : rules;

        // The new items go after any comment on the last one, and the comma before it.
        int close = (int)reader.TokenStartIndex, end = text.AsSpan(..close).TrimEnd(" \t\r\n"u8).Length;
        string added = string.Join(',', items.Select(item => newLine + inner + item))
            + (text.AsSpan(end..close).Contains((byte)'\n') ? "" : newLine + margin);
        bool needsComma = lastStart >= 0 && !HasComma(text.AsSpan(lastEnd..close));
        byte[] extended = Splice(text, end, text.AsSpan(end..close).Contains((byte)'\n') ? end : close, added);
        return needsComma ? Splice(extended, lastEnd, lastEnd, ",") : extended;
    }

    // Whether white space and comments have a comma among them.
    private static bool HasComma(ReadOnlySpan<byte> gap)
    {
        byte[] probe = [.. "[0"u8, .. gap, .. "\n0]"u8];
        try
        {
            JsonDocument.Parse(probe, new() { CommentHandling = JsonCommentHandling.Skip }).Dispose();
            return true;
        }
        catch (JsonException)
        {
            return false;
        }
    }

    private static string Value(int depth, IReadOnlyList<string> rules, string margin, string newLine)
    {
        string inner = margin + Indent;
        return depth < Path.Length
            ? $"{{{newLine}{inner}{Property(depth, rules, inner, newLine)}{newLine}{margin}}}"
            : $"[{string.Join(',', rules.Select(rule => newLine + inner + rule))}{newLine}{margin}]";
    }

    private static string Property(int depth, IReadOnlyList<string> rules, string margin, string newLine) =>
        $"\"{Path[depth]}\": {Value(depth + 1, rules, margin, newLine)}";

    // The white space that a place's line begins with.
    private static string MarginAt(byte[] text, int place)
    {
        ReadOnlySpan<byte> line = text.AsSpan((text.AsSpan(..place).LastIndexOf((byte)'\n') + 1)..place);
        return Encoding.ASCII.GetString(line[..^line.TrimStart(" \t"u8).Length]);
    }

    private static byte[] Splice(byte[] text, int from, int to, string replacement) =>
        [.. text.AsSpan(..from), .. Encoding.UTF8.GetBytes(replacement), .. text.AsSpan(to..)];
}
