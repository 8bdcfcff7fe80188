using System.Runtime.CompilerServices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>
/// Reads a record's fields as values. Each method says whether the field has one; a field that cannot be read leaves a
/// <see cref="Problem"/>.
/// </summary>
internal sealed class FieldReader(LogRecord record, TimeParser times)
{
    private const byte Esp = 50, Ah = 51;
    private const int LongestYearless = 40;

    // The last zone that a record named.
    private (byte[] Name, TimeZoneInfo? Zone) _stated = ([], null);

    public string? Problem { get; set; }

    /// <summary>About when the last record was written, which gives its year to a time without one.</summary>
    public long Written { get; set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Count(Field field, out long count, long most = Numbers.LargestCount)
    {
        count = 0;
        if (!record.Has(field))
            return false;
        if (record.TryGetDigits(field, out long digits) && digits <= most)
        {
            count = digits;
            return true;
        }

        long other = OtherCount(field, most);
        count = Math.Max(0, other);
        return other >= 0;
    }

    public bool Address(Field field, out Address address)
    {
        if (!record.Has(field) || !record.TryGetV4(field, out uint v4))
            return Flows.Address.TryParse(record[field], out address) || Refuse(field, "an IP address");
        address = Flows.Address.FromV4(v4);
        return true;
    }

    public bool Time(Field field, out long time)
    {
        time = 0;
        if (!record.Has(field))
            return false;
        if (!record.Has(Field.Zone))
            return ReadTime(field, out time);

        // FortiGate, Sophos and Stormshield write the zone apart.
        (times.Stated, times.WasLocal) = (StatedZone(), false);
        bool read = ReadTime(field, out time);
        record.Doubts |= times.Stated is null && times.WasLocal ? Doubts.UnknownZone : 0;
        times.Stated = null;
        return read;
    }

    public bool Duration(out long duration)
    {
        duration = 0;
        if (!record.Has(Field.Duration))
            return false;
        ReadOnlySpan<byte> text = record[Field.Duration];
        Unit unit = record.UnitOf(Field.Duration) is not Unit.Plain and var named ? named : record.Format.DurationUnit;
        (long whole, int billionths) = (0, 0);

        // Microseconds are whole, so 428.677 of them is a number with a thousands mark.
        bool read = (unit >= Unit.Microseconds && Numbers.TryParseCount(text, record.DecimalComma, out whole))
            || Numbers.TryParseFixed(text, record.DecimalComma, out whole, out billionths);
        return (read && Numbers.TryScale(whole, billionths, unit, out duration))
            || TryParseClock(text, out duration) || Refuse(Field.Duration, "a duration");
    }

    public bool Flags(Field field, out TcpBits flags)
    {
        flags = TcpBits.None;
        if (!record.Has(field))
            return false;
        bool read = TcpFlagText.TryParse(record[field], record.UnitOf(field), out flags);
        flags = read ? flags : TcpBits.None;
        return read || Refuse(field, "a set of TCP flags");
    }

    /// <summary>
    /// A name that is not known, such as Zeek's unknown_transport, leaves the protocol unknown and the flow good.
    /// </summary>
    public bool Protocol(out byte protocol)
    {
        ReadOnlySpan<byte> text = record[Field.Protocol];
        protocol = 0;
        if (text.IsEmpty)
            return false;
        if (char.IsAsciiLetter((char)text[0]))
            return IpProtocol.TryParse(text, out protocol) || IpProtocol.TryParse(text.TrimEnd((byte)'.'), out protocol);

        // Zeek writes 65535 for none.
        bool known = Count(Field.Protocol, out long number, ushort.MaxValue) && number != ushort.MaxValue;
        protocol = known ? (byte)number : (byte)0;
        return known && (number <= byte.MaxValue || RefuseCount(Field.Protocol, byte.MaxValue));
    }

    /// <summary>Reads a number, a service name, or nfdump's TYPE.CODE for ICMP.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Port(Field field, byte protocol, out long port)
    {
        if (record.Has(field) && record.TryGetDigits(field, out long digits) && digits <= ushort.MaxValue)
        {
            port = digits;
            return true;
        }

        bool isKnown = OtherPort(field, protocol, out long other);
        port = other;
        return isKnown;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool ReadTime(Field field, out long time)
    {
        ReadOnlySpan<byte> text = record[field];
        if (TimeParser.IsClock(text))
            return ReadClock(field, out time);
        Unit unit = record.UnitOf(field) == Unit.TimeOrUptime ? Unit.Plain : record.UnitOf(field);
        return times.TryParse(text, unit, out time) || TryParseYearless(text, out time)
            || Refuse(field, "a time that FlowGuard can read");
    }

    private bool ReadClock(Field field, out long time)
    {
        time = 0;
        return !record.Has(Field.Date) ? Refuse(field, "a time with a date (for Argus, print with ra -u)")
            : times.TryParse([.. record[Field.Date], (byte)' ', .. record[field]], Unit.Plain, out time)
                || Refuse(Field.Date, "a date that fits its time");
    }

    private TimeZoneInfo? StatedZone()
    {
        ReadOnlySpan<byte> name = record[Field.Zone];
        if (!name.SequenceEqual(_stated.Name))
            _stated = (name.ToArray(), Zone.FindWritten(name));
        return _stated.Zone;
    }

    // Negative where there is none.
    private long OtherCount(Field field, long most)
    {
        if (Numbers.TryParseCount(record[field], record.DecimalComma, out long count) && count <= most)
            return count;
        RefuseCount(field, most);
        return -1;
    }

    private bool OtherPort(Field field, byte protocol, out long port)
    {
        ReadOnlySpan<byte> text = record[field];
        if (IpProtocol.IsIcmp(protocol) && field == Field.DestinationPort && record[Field.SourcePort] is [(byte)'0']
            && text.IndexOfAny(".,"u8) is > 0 and var dot && byte.TryParse(text[..dot], out byte type)
            && byte.TryParse(text[(dot + 1)..], out byte code))
        {
            port = (type << 8) | code;
            return true;
        }

        // Argus puts IPsec's 32-bit security parameter index here.
        if (protocol is Esp or Ah && Numbers.TryParseCount(text, record.DecimalComma, out port) && port > ushort.MaxValue)
        {
            port = 0;
            return false;
        }

        if (text is not [>= (byte)'A', ..])
            return Count(field, out port, ushort.MaxValue);
        return ServiceNames.TryFind(text, out port) || Refuse(field, "a port number (for Argus, print with ra -n)");
    }

    private static bool TryParseClock(ReadOnlySpan<byte> text, out long duration)
    {
        duration = 0;
        if (text.Count((byte)':') != 2)
            return false;

        // TimeSpan would take an ASA's 92:24:20 for days.
        int digits = Numbers.ReadDigits(text, out long hours);
        bool hasHours = digits is > 0 and <= 6 && text[digits] == ':';
        string written = System.Text.Encoding.UTF8.GetString(text);
        bool read = TimeSpan.TryParse(hasHours ? "0" + written[digits..] : written, out TimeSpan span);
        duration = EventTime.From(span) + (hasHours ? hours * EventTime.Hour : 0);
        return read;
    }

    // BSD syslog writes "May 14 05:20:06".
    private bool TryParseYearless(ReadOnlySpan<byte> text, out long time)
    {
        // The sender's clock may be ahead, if only by its zone. 29 February comes round within eight years.
        long latest = Math.Min(Written + (2 * EventTime.Day), EventTime.Latest);
        int year = EventTime.ToDate(latest).Year, clock = text.IndexOf((byte)':') - 3;
        Span<byte> dated = stackalloc byte[LongestYearless + 5];
        time = 0;
        if (clock < "May 1".Length || text.Length > LongestYearless || !char.IsAsciiLetter((char)text[0]))
            return false;
        text[..(clock + 1)].CopyTo(dated);
        text[clock..].CopyTo(dated[(clock + 5)..]);
        for (int back = 0; back <= 8; back++)
        {
            (year - back).TryFormat(dated.Slice(clock + 1, 4), out _);
            if (times.TryParse(dated[..(text.Length + 5)], Unit.Plain, out time) && time <= latest)
            {
                record.Doubts |= Doubts.NoYear;
                return true;
            }
        }

        return false;
    }

    private bool RefuseCount(Field field, long most) =>
        Refuse(field, most == Numbers.LargestCount ? "a count" : $"a number from 0 to {most}");

    private bool Refuse(Field field, string expected)
    {
        if (Problem is null && !Names.IsPlaceholder(record[field]))
            Problem = $"{NameOf(field)} {Names.Quote(record[field])} is not {expected}";
        return false;
    }

    /// <summary>FlowGuard's own name for a field.</summary>
    public static string NameOf(Field field) => field switch
    {
        Field.Source => "src_ip",
        Field.Destination => "dst_ip",
        Field.SourcePort => "src_port",
        Field.DestinationPort => "dst_port",
        Field.DestinationName => "dst_name",
        Field.SourceMac => "src_mac",
        _ => System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName(field.ToString()),
    };
}
