using System.Text;

namespace FlowGuard.Flows.Text;

/// <summary>Column names as they are compared, and values as they are shown.</summary>
internal static class Names
{
    private const int LongestShown = 60;

    /// <summary>Letters and digits only, in lower case: "Src IP", src_ip and srcIp are one name.</summary>
    public static string Key(ReadOnlySpan<char> name)
    {
        var key = new StringBuilder(name.Length);
        foreach (char character in name)
        {
            if (char.IsLetterOrDigit(character))
                key.Append(char.ToLowerInvariant(character));
        }

        return key.ToString();
    }

    /// <summary>Quotes text from a file for a message: short, and with nothing that a terminal would act on.</summary>
    public static string Quote(ReadOnlySpan<byte> text)
    {
        char[] shown = Encoding.UTF8.GetString(text[..Math.Min(text.Length, LongestShown)]).ToCharArray();
        for (int i = 0; i < shown.Length; i++)
            shown[i] = IsActive(shown[i]) ? ' ' : shown[i];
        return $"'{new string(shown).Trim()}{(text.Length > LongestShown ? "..." : "")}'";
    }

    /// <summary>A name from outside, such as a file's, with a ? for each character that a terminal would act on.</summary>
    public static string Printable(string name) =>
        name.Any(IsActive) ? string.Concat(name.Select(letter => IsActive(letter) ? '?' : letter)) : name;

    /// <summary>Whether a character is a control, breaks a line, or changes the direction of the text after it.</summary>
    public static bool IsActive(char letter) =>
        char.IsControl(letter) || letter is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');

    /// <summary>Whether a text has a lower-case word in it, in any letter case.</summary>
    public static bool Holds(ReadOnlySpan<byte> text, ReadOnlySpan<byte> word)
    {
        for (; text.Length >= word.Length; text = text[1..])
        {
            if ((text[0] | 0x20) == word[0] && Ascii.EqualsIgnoreCase(text[..word.Length], word))
                return true;
        }

        return false;
    }

    /// <summary>Whether a value is one of the words with which programs write "no value".</summary>
    public static bool IsPlaceholder(ReadOnlySpan<byte> text) =>
        text.Length <= "(empty)".Length
            && Key(Encoding.UTF8.GetString(text)) is "" or "null" or "na" or "nan" or "none" or "nil" or "empty";

    /// <summary>Whether a line has four digits in a row, as a row with a time has and a header has not.</summary>
    public static bool HasLongNumber(ReadOnlySpan<byte> line)
    {
        int digits = 0;
        for (int i = 0; i < line.Length && digits < 4; i++)
            digits = char.IsAsciiDigit((char)line[i]) ? digits + 1 : 0;
        return digits == 4;
    }
}
