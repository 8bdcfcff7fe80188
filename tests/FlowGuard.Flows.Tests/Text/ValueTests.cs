using System.Globalization;
using System.Text;
using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Tests.Text;

public sealed class ValueTests
{
    [Theory]
    [InlineData("1741983300")]
    [InlineData("1741983300000")]
    [InlineData("1741983300000000")]
    [InlineData("1741983300000000999")]
    [InlineData("1.7419833E+09")]
    [InlineData("1741983300,0")]
    [InlineData("1,741,983,300")]
    [InlineData("2025-03-14T20:15:00Z")]
    [InlineData("2025-03-14 22:15:00.000000999+0200")]
    [InlineData("2025-03-14 16:45:00,000 -03:30")]
    [InlineData("2025-03-14 21:15:00 +0100 CET")]
    [InlineData("2025-03-14 21:15 CET")]
    [InlineData("2025-03-14 08:15:00 PM")]
    [InlineData("2025/3/14 20:15")]
    [InlineData("20250314201500")]
    [InlineData("20250314T201500Z")]
    [InlineData("14.03.25 20.15.00")]
    [InlineData("3/14/2025, 8:15:00\u202Fpm")]
    [InlineData("14-Mar-25 20:15")]
    [InlineData("14/Mar/2025:13:15:00 -0700")]
    [InlineData("Fri, 14 March 2025 20:15:00 GMT")]
    [InlineData("Mar 14, 2025 @ 20:15:00.000")]
    [InlineData("Fri Mar 14 20:15:00 UTC 2025")]
    public void Spellings_of_one_moment(string text) => Assert.Equal(1_741_983_300 * EventTime.Second, Time(text));

    [Theory]
    [InlineData("2025-02-30 10:00:00")]
    [InlineData("2025-03-14 24:00:00")]
    [InlineData("2025-03-14 10:00:00 IST")]
    [InlineData("2025-03-14 10:00:00+25:00")]
    [InlineData("13/13/2025")]
    [InlineData("Mar 14 20:15:00")]
    [InlineData("1969-12-31T23:59:59Z")]
    [InlineData("-5")]
    [InlineData("99999999999999999999")]
    [InlineData("10.1.20.5")]
    public void What_is_not_a_time(string text) => Assert.Null(Time(text));

    [Theory]
    [InlineData("UTC", "yyyy-MM-dd'T'HH:mm:ss.ffffff")]
    [InlineData("-03:30", "MMM d, yyyy h:mm:ss.ffffff tt")]
    [InlineData("Europe/Prague", "dd.MM.yyyy HH:mm:ss.ffffff")]
    public void Local_times_agree_with_the_framework(string name, string format)
    {
        TimeZoneInfo zone = Zone.Find(name);
        Assert.SkipWhen(zone is null, "Needs the tzdata package");
        var (random, parser) = (new Random(1), new TimeParser(zone));
        for (int i = 0; i < 5000; i++)
        {
            long time = random.NextInt64(EventTime.Day * 365 * 30, EventTime.Day * 365 * 60);
            DateTimeOffset local = TimeZoneInfo.ConvertTime(EventTime.ToDate(time), zone);
            byte[] written = Encoding.UTF8.GetBytes(local.ToString(format, CultureInfo.InvariantCulture));
            Assert.True(parser.TryParse(written, Unit.Plain, out long read));
            Assert.True(read == time || zone.IsAmbiguousTime(local), $"{local:O}");
        }
    }

    [Theory]
    [InlineData("1,234", false, 1234L)]
    [InlineData("1.234", true, 1234L)]
    [InlineData("714.000", false, 714L)]
    [InlineData("714.000", true, 714_000L)]
    [InlineData("714,000", true, 714L)]
    [InlineData("1\u00A0234\u00A0567,0", true, 1_234_567L)]
    [InlineData("1'234", false, 1234L)]
    [InlineData("1.68E+07", false, 16_800_000L)]
    [InlineData("0x1bb", false, 443L)]
    [InlineData("2.1 G", false, 2_100_000_000L)]
    [InlineData("1.5", false, null)]
    [InlineData("12 34", false, null)]
    [InlineData("10.0.0.1", false, null)]
    public void Counts(string text, bool decimalComma, long? expected) =>
        Assert.Equal(expected, Numbers.TryParseCount(Encoding.UTF8.GetBytes(text), decimalComma, out long count) ? count : null);

    [Theory]
    [InlineData("1,234", true, "1.234")]
    [InlineData("1,234", false, "1234")]
    [InlineData("0,234", false, "0.234")]
    [InlineData("1.234,5", true, "1234.5")]
    [InlineData("1,234.567", false, "1234.567")]
    [InlineData("\u22121,5e-3", true, "-0.0015")]
    public void Fractions(string text, bool decimalComma, string expected)
    {
        Assert.True(Numbers.TryParse(Encoding.UTF8.GetBytes(text), decimalComma, out decimal value));
        Assert.Equal(decimal.Parse(expected), value);
    }

    [Theory]
    [InlineData("283")]
    [InlineData("0x1b")]
    [InlineData(".AP.SF")]
    [InlineData("fin|syn|psh|ack")]
    public void Spellings_of_flags(string text)
    {
        Assert.True(TcpFlagText.TryParse(Encoding.UTF8.GetBytes(text), Unit.Plain, out TcpBits flags));
        Assert.Equal(TcpBits.Fin | TcpBits.Syn | TcpBits.Psh | TcpBits.Ack, flags);
    }

    private static long? Time(string text) =>
        new TimeParser(TimeZoneInfo.Utc).TryParse(Encoding.UTF8.GetBytes(text), Unit.Plain, out long time) ? time : null;
}
