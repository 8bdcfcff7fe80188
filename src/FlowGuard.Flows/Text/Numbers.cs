using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace FlowGuard.Flows.Text;

/// <summary>
/// Numbers as programs and spreadsheets write them: 1234, 1234.0, 1.234E+03, 1,234, 1 234,5, 0x4d2, and nfdump's 1.2 M.
/// <c>decimalComma</c> says that the file's own decimal mark is likely a comma, which settles 1,000 and 1.000.
/// </summary>
internal static class Numbers
{
    /// <summary>The largest counter: 9 PB. Beyond it a value is damage, and sums could overflow.</summary>
    public const long LargestCount = 1L << 53;

    private const int SafeDigits = 15, LongestNumber = 48;
    private const int Billion = 1_000_000_000;

    /// <summary>Reads a whole number that is not negative.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParseCount(ReadOnlySpan<byte> text, bool decimalComma, out long count)
    {
        int digits = ReadDigits(text, out count);
        return (digits == text.Length && digits is > 0 and <= SafeDigits) || TryParseOtherCount(text, decimalComma, out count);
    }

    /// <summary>Reads a number exactly, as its whole part and its billionths, which have the same sign.</summary>
    public static bool TryParseFixed(ReadOnlySpan<byte> text, bool decimalComma, out long whole, out int billionths)
    {
        billionths = 0;
        int at = ReadDigits(text, out whole);
        if (at > 0 && (at < 19 || (at == 19 && whole > 0)))
        {
            if (at < text.Length && text[at] == '.' && !decimalComma)
                at += 1 + ReadFraction(text[(at + 1)..], out billionths);
            if (at == text.Length)
                return true;
        }

        if (!TryParse(text, decimalComma, out decimal value) || Math.Abs(value) > long.MaxValue)
            return false;
        whole = (long)value;
        billionths = (int)((value - whole) * Billion);
        return true;
    }

    /// <summary>Reads a number that may have a fraction.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, bool decimalComma, out decimal value) =>
        TryParseSpelled(text, decimalComma, whole: false, out value);

    /// <summary>Converts to microseconds, to the nearest; false where that is beyond any time.</summary>
    public static bool TryScale(long whole, int billionths, Unit unit, out long microseconds)
    {
        const long MostSeconds = EventTime.Latest / EventTime.Second, MostMilliseconds = EventTime.Latest / EventTime.Millisecond;
        (bool fits, microseconds) = unit switch
        {
            Unit.Nanoseconds => (true, whole / 1000),
            Unit.Microseconds => (Math.Abs(whole) <= EventTime.Latest, whole),
            Unit.Milliseconds =>
                (Math.Abs(whole) <= MostMilliseconds, (whole * EventTime.Millisecond) + (billionths / 1_000_000)),
            _ => (Math.Abs(whole) <= MostSeconds, (whole * EventTime.Second) + ((billionths + 500) / 1000)),
        };
        return fits;
    }

    /// <summary>
    /// Reads the digits at the start of a text, and returns how many there are. Past 18 the value may have overflowed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int ReadDigits(ReadOnlySpan<byte> text, out long value)
    {
        long sum = 0;
        int at = 0;
        for (; at < text.Length && (uint)(text[at] - '0') <= 9; at++)
            sum = (sum * 10) + (text[at] - '0');
        value = sum;
        return at;
    }

    /// <summary>Reads the digits after a decimal mark, and returns how many there are.</summary>
    public static int ReadFraction(ReadOnlySpan<byte> text, out int billionths)
    {
        ReadOnlySpan<int> scale = [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
        int digits = ReadDigits(text[..Math.Min(text.Length, 9)], out long value);
        billionths = (int)value * scale[digits];
        return digits < 9 ? digits : digits + ReadDigits(text[digits..], out _);
    }

    public static bool TryParseHex(ReadOnlySpan<byte> text, out long value) =>
        long.TryParse(HasHexPrefix(text) ? text[2..] : text, NumberStyles.AllowHexSpecifier, null, out value)
            && value is >= 0 and <= LargestCount;

    public static bool HasHexPrefix(ReadOnlySpan<byte> text) => text is [(byte)'0', (byte)'x' or (byte)'X', ..];

    private static bool TryParseOtherCount(ReadOnlySpan<byte> text, bool decimalComma, out long count)
    {
        count = 0;
        if (HasHexPrefix(text))
            return TryParseHex(text, out count);
        int power = text.IsEmpty ? 0 : "KMGT"u8.IndexOf(text[^1]) + 1;
        ReadOnlySpan<byte> number = power > 0 ? text[..^1].TrimEnd((byte)' ') : text;
        if (!TryParseSpelled(number, decimalComma, whole: power == 0, out decimal value))
            return false;
        for (; power > 0 && Math.Abs(value) <= LargestCount; power--)
            value *= 1000;
        if (value is < 0 or > LargestCount || value != decimal.Truncate(value))
            return false;
        count = (long)value;
        return true;
    }

    private static bool TryParseSpelled(ReadOnlySpan<byte> text, bool decimalComma, bool whole, out decimal value)
    {
        value = 0;
        if (text.Length > LongestNumber)
            return false;
        Span<char> number = stackalloc char[LongestNumber];
        number = number[..Encoding.UTF8.GetChars(text, number)];
        number.Replace('\u2212', '-');
        int mark = FindDecimalMark(number, decimalComma, whole), length = 0;
        for (int i = 0; i < number.Length; i++)
        {
            if (i == mark)
                number[length++] = '.';
            else if (!IsGroupMark(number[i]))
                number[length++] = number[i];
            else if (i == 0 || (mark >= 0 && i > mark) || !StartsGroup(number[(i + 1)..]))
                return false;
        }

        return decimal.TryParse(number[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out value);
    }

    // The position of the decimal mark, or -1. Only a lone mark before exactly three digits can be either kind.
    private static int FindDecimalMark(ReadOnlySpan<char> number, bool decimalComma, bool whole)
    {
        int last = number.LastIndexOfAny('.', ',');
        if (last < 0 || number[..last].Contains(number[last]))
            return -1;
        ReadOnlySpan<char> before = number[..last].TrimStart("+-"), after = number[(last + 1)..];
        if (after.Length != 3 || !StartsGroup(after) || before is [] or ['0', ..] or { Length: > 3 })
            return last;
        bool isOwnMark = number[last] == ',' == decimalComma;
        return isOwnMark && (!whole || after is "000") ? last : -1;
    }

    // The replacement character is what a no-break space in a legacy code page decodes to.
    private static bool IsGroupMark(char character) =>
        character is '.' or ',' or '\'' or '\u2019' or '\uFFFD' || char.IsWhiteSpace(character);

    private static bool StartsGroup(ReadOnlySpan<char> rest) =>
        rest.Length >= 3 && !rest[..3].ContainsAnyExceptInRange('0', '9') && (rest.Length == 3 || IsGroupMark(rest[3]));
}
