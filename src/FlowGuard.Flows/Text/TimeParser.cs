using System.Runtime.InteropServices;
using System.Text;

namespace FlowGuard.Flows.Text;

/// <summary>
/// Reads epoch times and written dates, and learns from them whether the day or the month comes first. DateTime's own
/// parser would guess that, and take a missing date from the wall clock.
/// </summary>
internal sealed class TimeParser(TimeZoneInfo zone)
{
    private const int MinuteLength = 16;
    private const int DayOf1970 = 25_569;
    private const long ZoneGrain = 15 * EventTime.Minute;
    private static readonly string[] Months = System.Globalization.DateTimeFormatInfo.InvariantInfo.MonthNames;

    // Successive rows mostly share their minute, and nearly always their offset.
    private UInt128 _minuteText;
    private long _minute = -1, _offsetPeriod = -1, _offset;

    /// <summary>The order in use. The first date that only one order fits replaces Auto.</summary>
    public DateOrder Order { get; private set; }

    /// <summary>The first date, quoted, that was read day first for want of an order.</summary>
    public string? Ambiguous { get; private set; }

    /// <summary>Whether a small number is a spreadsheet's count of days, rather than seconds into 1970.</summary>
    public bool DayNumbers { get; set; }

    /// <summary>While set, the zone of the times that have none, in place of the user's.</summary>
    public TimeZoneInfo? Stated { get; set; }

    /// <summary>Set when a time without a zone is read.</summary>
    public bool WasLocal { get; set; }

    /// <summary>Whether a time read as seconds would be a spreadsheet's number for a day from 1990 to 2049.</summary>
    public static bool CouldBeDayNumber(long time) => time / EventTime.Second is >= 32_874 and < 54_789;

    public static string Advice(string ambiguous) =>
        $"the date {ambiguous} can be read with the day or the month first, and no other date settles it; "
            + "add --day-first or --month-first";

    /// <summary>Whether a text is a time of day without a date.</summary>
    public static bool IsClock(ReadOnlySpan<byte> text) => text is [_, (byte)':', ..] or [_, _, (byte)':', ..];

    public void Reset(DateOrder order) => (Order, Ambiguous) = (order, null);

    /// <summary>Takes over what another parser, which began as this one stood, has learned.</summary>
    public void Adopt(TimeParser other) => (Order, Ambiguous) = (other.Order, Ambiguous ?? other.Ambiguous);

    public bool TryParse(ReadOnlySpan<byte> text, Unit unit, out long time)
    {
        bool read = text.Length > MinuteLength + 2 && text[4] is (byte)'-' or (byte)'/' && text[13] == ':'
            && text[MinuteLength] == ':'
            ? TryParseSortable(text, out time) || TryParseWritten(text, out time)
            : TryParseEpoch(text, unit, out time) || TryParseWritten(text, out time);
        if (DayNumbers && read && CouldBeDayNumber(time) && Numbers.TryParse(text, decimalComma: false, out decimal days))
            TryApplyZone((long)Math.Round((days - DayOf1970) * 86_400_000) * EventTime.Millisecond, [], out time);
        return read && time is >= 0 and <= EventTime.Latest;
    }

    private static bool TryParseEpoch(ReadOnlySpan<byte> text, Unit unit, out long time)
    {
        time = 0;

        // 20250304 and 20250304101500 are dates, not moments of 1970 and 2611.
        if (text is { Length: 8 or 12 or 14 } and [(byte)'2', (byte)'0', _, _, <= (byte)'1', ..]
            && !text.ContainsAnyExceptInRange((byte)'0', (byte)'9'))
            return false;
        if (!Numbers.TryParseFixed(text, decimalComma: false, out long whole, out int billionths))
            return false;
        if (unit == Unit.Plain && whole >= 100_000_000_000)
            unit = whole < 100_000_000_000_000 ? Unit.Milliseconds : whole < 100_000_000_000_000_000
                ? Unit.Microseconds
                : Unit.Nanoseconds;
        return Numbers.TryScale(whole, billionths, unit, out time);
    }

    private static bool TryMakeDate(long year, long month, long day, out long date)
    {
        bool valid = year is >= 1969 and <= 9998 && month is >= 1 and <= 12 && day >= 1
            && day <= DateTime.DaysInMonth((int)year, (int)month);
        date = valid ? EventTime.From(new DateTime((int)year, (int)month, (int)day) - DateTime.UnixEpoch) : 0;
        return valid;
    }

    private static long Take(ref ReadOnlySpan<byte> text, int mostDigits, out int digits)
    {
        digits = Numbers.ReadDigits(text[..Math.Min(text.Length, mostDigits)], out long value);
        text = text[digits..];
        return value;
    }

    private static ReadOnlySpan<byte> TakeWord(scoped ref ReadOnlySpan<byte> text)
    {
        int length = 0;
        while (length < text.Length && char.IsAsciiLetter((char)text[length]))
            length++;
        ReadOnlySpan<byte> word = text[..length];
        text = text[length..];
        return word;
    }

    private static int MonthOf(ReadOnlySpan<byte> word)
    {
        for (int i = 0; i < Months.Length && word.Length >= 3; i++)
        {
            if (word.Length <= Months[i].Length && Ascii.EqualsIgnoreCase(word, Months[i].AsSpan(0, word.Length)))
                return i + 1;
        }

        return 0;
    }

    private static long TakeSeconds(ref ReadOnlySpan<byte> text)
    {
        long seconds = Take(ref text, 2, out int digits);
        int billionths = 0;
        if (text is [(byte)'.' or (byte)',', ..])
            text = text[(1 + Numbers.ReadFraction(text[1..], out billionths))..];
        return digits == 0 || seconds > 60 ? -1 : (seconds * EventTime.Second) + (billionths / 1000);
    }

    private static bool TryTakeClock(ref ReadOnlySpan<byte> text, out long clock)
    {
        clock = 0;
        text = text.TrimStart(" T_,@:"u8);
        long hour = Take(ref text, 2, out int digits), seconds = 0;
        if (digits == 0)
            return true;
        text = text.TrimStart(":."u8);
        long minute = Take(ref text, 2, out digits);
        if (text is [(byte)':' or (byte)'.' or (>= (byte)'0' and <= (byte)'9'), ..])
        {
            text = text.TrimStart(":."u8);
            seconds = TakeSeconds(ref text);
        }

        // Recent Java and macOS put a narrow no-break space before AM and PM.
        text = text[Cells.Trim(text, 0, text.Length).Start..];
        if (text is [(byte)'A' or (byte)'a' or (byte)'P' or (byte)'p', (byte)'M' or (byte)'m', ..] && hour <= 12)
        {
            hour = (hour % 12) + ((text[0] | 0x20) == 'p' ? 12 : 0);
            text = text[2..];
        }

        clock = (hour * EventTime.Hour) + (minute * EventTime.Minute) + seconds;
        return digits > 0 && hour < 24 && minute < 60 && seconds >= 0;
    }

    // yyyy-MM-dd HH:mm:ss, then any fraction and zone.
    private bool TryParseSortable(ReadOnlySpan<byte> text, out long time)
    {
        time = 0;
        UInt128 minuteText = MemoryMarshal.Read<UInt128>(text);
        if (minuteText != _minuteText)
        {
            ReadOnlySpan<byte> minute = text[..MinuteLength];
            if (!TryTakeDate(ref minute, out long date) || !TryTakeClock(ref minute, out long clock) || !minute.IsEmpty)
                return false;
            (_minuteText, _minute) = (minuteText, date + clock);
        }

        text = text[(MinuteLength + 1)..];
        long seconds = TakeSeconds(ref text);
        return seconds >= 0 && TryApplyZone(_minute + seconds, text, out time);
    }

    private bool TryParseWritten(ReadOnlySpan<byte> text, out long time)
    {
        time = 0;
        ReadOnlySpan<byte> afterWeekday = text;
        if (TakeWord(ref afterWeekday) is { Length: >= 3 } word && MonthOf(word) == 0)
            text = afterWeekday;
        return TryTakeDate(ref text, out long date) && TryTakeClock(ref text, out long clock)
            && TryApplyZone(date + clock, text.Trim((byte)' '), out time);
    }

    private bool TryTakeDate(ref ReadOnlySpan<byte> text, out long date)
    {
        date = 0;
        ReadOnlySpan<byte> whole = text;
        if (Numbers.ReadDigits(text, out _) >= 8)
            return TryMakeDate(Take(ref text, 4, out _), Take(ref text, 2, out _), Take(ref text, 2, out _), out date);

        Span<long> parts = stackalloc long[3];
        Span<int> digits = stackalloc int[3];
        for (int i = 0; i < parts.Length; i++)
        {
            text = text.TrimStart(" -/.,"u8);
            parts[i] = Take(ref text, 4, out digits[i]);
            if (digits[i] == 0)
                parts[i] = MonthOf(TakeWord(ref text));
        }

        if (digits[0] == 4)
            return digits[2] > 0 && TryMakeDate(parts[0], parts[1], parts[2], out date);

        // In "Tue Mar 4 10:15:00 2025" the third number is the hour, and the year comes last.
        if (digits[2] <= 2 && text is [(byte)':', ..])
        {
            if (text is not [.., (byte)' ', _, _, _, _] || Numbers.ReadDigits(text[^4..], out parts[2]) != 4)
                return false;
            text = whole[^(text.Length + digits[2])..^5];
        }
        else if (digits[2] is not (2 or 4))
        {
            return false;
        }

        long year = parts[2] + (parts[2] < 70 ? 2000 : parts[2] < 100 ? 1900 : 0);
        bool monthFirst = digits[0] == 0 || (digits[1] > 0 && IsMonthFirst(parts[0], parts[1], whole[..^text.Length]));
        return monthFirst ? TryMakeDate(year, parts[0], parts[1], out date) : TryMakeDate(year, parts[1], parts[0], out date);
    }

    private bool IsMonthFirst(long first, long second, ReadOnlySpan<byte> date)
    {
        if (Order != DateOrder.Auto)
            return Order == DateOrder.MonthFirst;
        if (first is > 12 and <= 31 && second is >= 1 and <= 12)
            Order = DateOrder.DayFirst;
        else if (second is > 12 and <= 31 && first is >= 1 and <= 12)
            Order = DateOrder.MonthFirst;
        else if (first != second && first is >= 1 and <= 12 && second is >= 1 and <= 12 && !date.Contains((byte)'.'))
            Ambiguous ??= Names.Quote(date); // No country writes 03.04.2025 with the month first.
        return Order == DateOrder.MonthFirst;
    }

    private bool TryApplyZone(long local, ReadOnlySpan<byte> written, out long time)
    {
        if (!written.IsEmpty)
        {
            bool known = Zone.TryParseOffset(written, out long offset);
            time = local - offset;
            return known;
        }

        WasLocal = true;
        if (Stated is not null)
        {
            time = local - EventTime.From(Stated.GetUtcOffset(EventTime.ToDate(local).DateTime));
            return true;
        }

        if (local / ZoneGrain != _offsetPeriod)
            (_offsetPeriod, _offset) = (local / ZoneGrain, EventTime.From(zone.GetUtcOffset(EventTime.ToDate(local).DateTime)));
        time = local - _offset;
        return true;
    }
}
