using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace FlowGuard.Configuration;

/// <summary>Decodes a settings file: UTF-8, or UTF-16 or UTF-32 with a byte-order mark.</summary>
internal static class SettingsFile
{
    public static readonly JsonReaderOptions Lenient =
        new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };

    /// <exception cref="IOException">The file cannot be read, or has text in another encoding outside its comments.</exception>
    /// <exception cref="JsonException">It is not JSON.</exception>
    public static JsonDocument Parse(string path)
    {
        byte[] text = ToUtf8(File.ReadAllBytes(path), out _, out _);
        if (!Utf8.IsValid(text))
            RefuseLegacyText(text);
        return JsonDocument.Parse(text, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
    }

    /// <summary>A file's text without its byte-order mark. The bytes of a file that is not UTF-16 or UTF-32 stay.</summary>
    public static byte[] ToUtf8(byte[] file, out Encoding encoding, out int markLength)
    {
        using var decoder = new StreamReader(new MemoryStream(file), file switch
        {
            [> 0 and < 0x80, 0, ..] => Encoding.Unicode,
            [0, > 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        });
        decoder.Peek();
        encoding = decoder.CurrentEncoding;
        markLength = file.AsSpan().StartsWith(encoding.Preamble) ? encoding.Preamble.Length : 0;
        return encoding is UTF8Encoding ? file[markLength..] : Encoding.Convert(encoding, Encoding.UTF8, file[markLength..]);
    }

    // Nothing tells one code page from another, and a password or a path that is guessed wrong fails far from its cause.
    private static void RefuseLegacyText(ReadOnlySpan<byte> bytes)
    {
        var reader = new Utf8JsonReader(bytes, Lenient);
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
