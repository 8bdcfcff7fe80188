using System.Text;

namespace FlowGuard.Flows.Text;

/// <summary>Time zones: the one the user names, and those written after a time.</summary>
internal static class Zone
{
    // Only abbreviations with one common meaning: CST, IST and BST each have several.
    private static readonly (string Name, int Hours)[] Abbreviations =
    [
        ("Z", 0), ("UTC", 0), ("GMT", 0), ("WET", 0), ("WEST", 1), ("CET", 1), ("CEST", 2), ("EET", 2), ("EEST", 3), ("JST", 9),
        ("EST", -5), ("EDT", -4), ("CDT", -5), ("MST", -7), ("MDT", -6), ("PST", -8), ("PDT", -7),
    ];

    /// <exception cref="InputException">The options name no zone.</exception>
    public static TimeZoneInfo FindZone(this ReadOptions options) =>
        Find(options.TimeZone) ?? throw new InputException($"'{options.TimeZone}' is not a time zone.");

    /// <summary>Finds a zone by its name or its offset; null where there is none.</summary>
    public static TimeZoneInfo? Find(string name)
    {
        if (name == "UTC")
            return TimeZoneInfo.Utc;
        if (name.Equals("local", StringComparison.OrdinalIgnoreCase))
            return TimeZoneInfo.Local;
        if (TimeZoneInfo.TryFindSystemTimeZoneById(name, out TimeZoneInfo? zone))
            return zone;
        return TryParseOffset(Encoding.UTF8.GetBytes(name), out long offset)
            ? TimeZoneInfo.CreateCustomTimeZone(name, EventTime.ToSpan(offset), name, name)
            : null;
    }

    /// <summary>Finds the zone that a record names, by an offset or as Europe/Prague; null where there is none.</summary>
    public static TimeZoneInfo? FindWritten(ReadOnlySpan<byte> name)
    {
        if (TryParseOffset(name, out long offset))
            return TimeZoneInfo.CreateCustomTimeZone("written", EventTime.ToSpan(offset), null, null);
        return name is [>= (byte)'A' and <= (byte)'Z', ..] and { Length: < 64 } && name.Contains((byte)'/')
            && !name.Contains((byte)'.')
            && TimeZoneInfo.TryFindSystemTimeZoneById(Encoding.UTF8.GetString(name), out TimeZoneInfo? zone)
            ? zone
            : null;
    }

    /// <summary>Reads Z, CEST, +02, +0200, +02:00, GMT+2 or Go's "+0200 CEST".</summary>
    public static bool TryParseOffset(ReadOnlySpan<byte> text, out long offset)
    {
        offset = 0;
        if (text is [(byte)'Z'])
            return true;
        int sign = text.IndexOfAny("+-"u8);
        if (sign < 0)
            return TryParseAbbreviation(text, out offset);
        if (sign > 0 && !(TryParseAbbreviation(text[..sign].TrimEnd((byte)' '), out offset) && offset == 0))
            return false;

        // A Check Point gateway writes --5:00.
        ReadOnlySpan<byte> rest = text[(sign + (text[sign..].StartsWith("--"u8) ? 2 : 1))..];
        int digits = Numbers.ReadDigits(rest, out long hours);
        long minutes = 0;
        rest = rest[digits..];
        if (digits == 4)
            (hours, minutes) = Math.DivRem(hours, 100);
        else if (rest is [(byte)':', ..] && Numbers.ReadDigits(rest[1..], out minutes) == 2)
            rest = rest[3..];
        offset = ((hours * 60) + minutes) * (text[sign] == '-' ? -EventTime.Minute : EventTime.Minute);
        return digits is 1 or 2 or 4 && minutes < 60 && Math.Abs(offset) <= 14 * EventTime.Hour && rest is [] or [(byte)' ', ..];
    }

    private static bool TryParseAbbreviation(ReadOnlySpan<byte> text, out long offset)
    {
        foreach ((string name, int hours) in Abbreviations)
        {
            offset = hours * EventTime.Hour;
            if (Ascii.EqualsIgnoreCase(text, name))
                return true;
        }

        offset = 0;
        return false;
    }
}
