using System.Text;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Series;

namespace FlowGuard.Flows.Tests.Series;

public sealed class SeriesReaderTests
{
    private const long Noon = 1_741_089_600 * EventTime.Second;
    private readonly List<string> _warnings = [];

    [Theory]
    [InlineData("timestamp,value\n2025-03-04T12:00:00Z,1.5\n2025-03-14T12:00:00Z,2000")]
    [InlineData("1741953600\t2e3\r\n1741089600\t1.5\r\n")]
    [InlineData("\uFEFFUplink, March 2025\n\nZeit;Flüsse\n04.03.2025 12:00;1,5\n;\nZeit;Flüsse\n14.03.2025 12:00;2.000,0\n")]
    [InlineData("Value,Host,Timestamp\n1.5,a,3/4/2025 12:00 PM\nNaN,a,3/5/2025 12:00 PM\n\"2,000\",a,3/14/2025 12:00 PM")]
    [InlineData(",date,time,flows\n0,2025-03-04,12:00,1.5\n1,2025-03-14,12:00,2000")]
    [InlineData("2025-03-04 12:00:00 1.5\n2025-03-14 12:00:00 2000")]
    [InlineData("timestamp;value\n1741089600;1,5\n1741953600;2.000")]
    [InlineData("timestamp;value\n1741089600;1.5\n1741953600;2,000")]
    [InlineData("timestamp,value\n45720.5,1.5\n45730.5,2000")]
    public void Ways_to_save_one_series(string text)
    {
        Assert.Equal([new(Noon, 1.5), new(Noon + (10 * EventTime.Day), 2000)], Read(text));
        Assert.Empty(_warnings);
    }

    [Fact]
    public void Flags_choose_the_zone_the_order_and_the_column()
    {
        var options = new ReadOptions { TimeZone = "+02:00", DateOrder = DateOrder.DayFirst, Columns = "value=out" };
        Assert.Equal([new(Noon, 7)], Read("time,in,out\n04/03/2025 14:00,1,7", options));
    }

    [Fact]
    public void A_bad_row_is_skipped_and_named()
    {
        Assert.Equal(2, Read("timestamp,value\nsoon,1\n1741089600,1\n1741089660,many\n1741089720,1").Count);
        Assert.Equal(["series, line 2", "series, line 4"], _warnings.Select(warning => warning.Split(':')[0]));
    }

    [Theory]
    [InlineData("", "it is empty")]
    [InlineData("timestamp,value\n", "no row with a time and a value")]
    [InlineData("timestamp,value\n04/03/2025,1", "line 2: the date '04/03/2025'")]
    [InlineData("time,in,out\n1741089600,1,2", "--columns value=NAME")]
    [InlineData("timestamp,value\n1741089600,1,5", "1 of its 1 records are bad")]
    public void Refusals_name_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Read(text)).Message);

    private List<SeriesPoint> Read(string text, ReadOptions options = null) =>
        SeriesReader.Read(new MemoryStream(Encoding.UTF8.GetBytes(text)),
            new ReadContext("series", options ?? new(), _ => { }, _warnings.Add));
}
