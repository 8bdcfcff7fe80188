using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace FlowGuard.Configuration;

/// <summary>Decodes a settings file: UTF-8, or UTF-16 or UTF-32 with a byte-order mark.</summary>
internal static class SettingsFile
{
    /// <exception cref="IOException">The file cannot be read, or has text in another encoding outside its comments.</exception>
    /// <exception cref="JsonException">It is not JSON.</exception>
    public static JsonDocument Parse(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);
        using var decoder = new StreamReader(new MemoryStream(bytes), bytes switch
        {
            [> 0 and < 0x80, 0, ..] => Encoding.Unicode,
            [0, > 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        });
        string text = decoder.ReadToEnd();
        if (decoder.CurrentEncoding is UTF8Encoding && !Utf8.IsValid(bytes))
            RefuseLegacyText(bytes.AsSpan(bytes.AsSpan().StartsWith(Encoding.UTF8.Preamble) ? Encoding.UTF8.Preamble.Length : 0));
        return JsonDocument.Parse(text, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
    }

    // Nothing tells one code page from another, and a password or a path that is guessed wrong fails far from its cause.
    private static void RefuseLegacyText(ReadOnlySpan<byte> bytes)
    {
        var reader = new Utf8JsonReader(bytes, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
        int line;
        try
        {
            do
            {
                if (!reader.Read())
                    return;
            }
            while (Utf8.IsValid(reader.ValueSpan));
            line = bytes[..(int)reader.TokenStartIndex].Count((byte)'\n') + 1;
        }
        catch (JsonException e)
        {
            // In Shift JIS, half of a character can be a backslash.
            line = (int)(e.LineNumber ?? 0) + 1;
            ReadOnlySpan<byte> rest = bytes;
            for (int passed = 1; passed < line; passed++)
                rest = rest[(rest.IndexOf((byte)'\n') + 1)..];
            if (Utf8.IsValid(rest.IndexOf((byte)'\n') is >= 0 and var end ? rest[..end] : rest))
                throw;
        }

        throw new IOException(
            $"line {line} is not UTF-8, but in a legacy code page such as Windows-1252; save the file as UTF-8.");
    }
}
