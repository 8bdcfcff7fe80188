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
            shown[i] = char.IsControl(shown[i]) ? ' ' : shown[i];
        return $"'{new string(shown).Trim()}{(text.Length > LongestShown ? "..." : "")}'";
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
