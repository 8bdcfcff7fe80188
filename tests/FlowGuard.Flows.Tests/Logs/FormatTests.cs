using System.IO.Compression;
using System.Text;
using FlowGuard.Flows.Tests.Inputs;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Flows.Tests.Logs;

public sealed class FormatTests
{
    private static readonly Dictionary<string, Func<string, byte[]>> WaysToSave = new()
    {
        ["byte-order mark"] = text => Encoding.UTF8.GetBytes('\uFEFF' + text),
        ["utf-16"] = text => Encoding.Unicode.GetBytes('\uFEFF' + text),
        ["utf-16 big-endian, unmarked"] = Encoding.BigEndianUnicode.GetBytes,
        ["utf-32"] = text => Encoding.UTF32.GetBytes('\uFEFF' + text),
        ["crlf"] = text => Encoding.UTF8.GetBytes(text.Replace("\n", "\r\n")),
        ["cr"] = text => Encoding.UTF8.GetBytes(text.Replace('\n', '\r') + "\r\r "),
        ["blank rows"] = text => Encoding.UTF8.GetBytes($"\n \n{text.Replace("\n", "\n\n")}\n\n"),
        ["comment"] = text => Encoding.Latin1.GetBytes($"# Exporté le 14 mars\n{text}"),
        ["gzip"] = text => Gzip(Encoding.UTF8.GetBytes(text)),
        ["gzip in two members"] = text =>
            [.. Gzip(Encoding.UTF8.GetBytes(text[..9])), .. Gzip(Encoding.UTF8.GetBytes(text[9..]))],
        ["zstd"] = text => Zstd(Encoding.UTF8.GetBytes(text)),
    };

    public static TheoryData<string> Kinds => [.. Samples.All.Keys];

    public static TheoryData<string> Ways => [.. WaysToSave.Keys];

    public static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(bytes);
        return packed.ToArray();
    }

    public static byte[] Zstd(byte[] bytes)
    {
        using var compressor = new ZstdSharp.Compressor();
        return compressor.Wrap(bytes).ToArray();
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Each_kind_gives_its_flows(string kind) => Assert.Equal(Samples.All[kind].Rows, Log.Clean(Samples.All[kind].Text));

    [Theory]
    [MemberData(nameof(Ways))]
    public void The_way_a_file_is_saved_changes_nothing(string way) =>
        Assert.All(Samples.All, sample => Assert.Equal(sample.Value.Rows, Log.Clean(WaysToSave[way](sample.Value.Text))));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Written_flows_read_back_exactly(bool json)
    {
        Flow[] flows = RandomFlows.Make(seed: 1, count: 8000);
        var file = new MemoryStream();
        using (FlowWriter writer = json ? FlowWriter.JsonLines(file) : FlowWriter.Csv(file))
            writer.Write(flows);
        Log log = Log.Read(file.ToArray());
        Assert.Empty(log.Warnings);
        Assert.Equal(flows, log.Flows);
    }

    [Fact]
    public void Columns_can_be_chosen_by_name_or_position()
    {
        string[] expected = ["10:15:00.000000Z,2.5,,10.0.0.5,,192.0.2.1"];
        var byName = new ReadOptions { Columns = "start=Kdy, src_ip=Odkud, dst_ip=peer.addr, duration_ms=Délka" };
        var byPosition = new ReadOptions { Columns = "start=1,src_ip=2,dst_ip=3,duration_ms=4" };
        const string Table = "KDY,odkud,peer addr,Délka,src_ip\n1741947300,10.0.0.5,192.0.2.1,2500,10.9.9.9\n";
        Assert.Equal(expected, Log.Clean(Table, byName));
        Assert.Equal(expected, Log.Clean(Table, byPosition));
        Assert.Equal(expected, Log.Clean("1741947300 10.0.0.5 192.0.2.1 2500\n", byPosition));
        Assert.Equal(expected,
            Log.Clean("""{"kdy":1741947300,"odkud":"10.0.0.5","peer":{"addr":"192.0.2.1"},"délka":2500}""", byName));
        Assert.Contains("'octet'", Log.Refusal("start,src_ip,dst_ip\n", new ReadOptions { Columns = "bytes=octet" }));
    }

    [Fact]
    public void A_new_header_applies_from_its_line_on_however_far_into_the_file()
    {
        const int Rows = 30_000;
        string first = "start,src_ip,dst_ip\n" + string.Concat(Enumerable.Repeat("1741947300,10.0.0.5,192.0.2.1\n", Rows));
        string second = "\uFEFFdst_ip;src_ip;start\n" + string.Concat(Enumerable.Repeat("192.0.2.1;10.0.0.5;1741947300\n", Rows));
        Log log = Log.Read(first + second + first);
        Assert.Equal((3 * Rows, 0), (log.Flows.Count, log.Skipped));
        Assert.Equal("10:15:00.000000Z,,,10.0.0.5,,192.0.2.1", Log.Row(Assert.Single(log.Flows.Distinct())));
    }

    [Theory]
    [InlineData("start,src_ip,dst_ip,label\n", "1741947300,10.0.0.5,192.0.2.1,\"a\nb,\nc\"\n")]
    [InlineData("[", "{\n\"start\":1741947300,\"x\":\"}\\\"\",\n\"src_ip\":\"10.0.0.5\",\"dst_ip\":\"192.0.2.1\"},")]
    public void Records_of_several_lines_are_not_cut_between_blocks(string header, string record)
    {
        Log log = Log.Read(header + string.Concat(Enumerable.Repeat(record, 40_000)));
        Assert.Equal((40_000, 0), (log.Flows.Count, log.Skipped));
    }

    [Fact]
    public void A_late_date_settles_the_order_of_those_before_it()
    {
        string ambiguous = "start,src_ip,dst_ip\n"
            + string.Concat(Enumerable.Repeat("03/04/2025 10:15,10.0.0.5,192.0.2.1\n", 20_000));
        Assert.StartsWith("2025-03-04T", Log.Row(Log.Read(ambiguous + "03/14/2025 10:15,10.0.0.5,192.0.2.1").Flows[0]));
        Assert.StartsWith("2025-04-03T", Log.Row(Log.Read(ambiguous + "14/04/2025 10:15,10.0.0.5,192.0.2.1").Flows[0]));
        Assert.StartsWith("2025-03-04T",
            Log.Row(Log.Read(ambiguous, new ReadOptions { DateOrder = DateOrder.MonthFirst }).Flows[0]));
        Assert.Matches("line 2: the date '03/04/2025' .* --day-first or --month-first", Log.Refusal(ambiguous));
    }

    [Theory]
    [InlineData(';', "0,5", "3.600", 3600)]
    [InlineData(';', "0.5", "3.600", 3.6)]
    [InlineData(';', "7", "3,600", 3.6)]
    [InlineData('\t', "0,5", "3,600", 3.6)]
    [InlineData(',', "\"0,5\"", "\"3,600\"", 3.6)]
    [InlineData(',', "0.5", "\"3,600\"", 3600)]
    public void Other_rows_tell_a_decimal_mark_from_a_thousands_mark(
        char separator, string other, string duration, double seconds)
    {
        string row = "\n1741947300|10.0.0.5|192.0.2.1|";
        Log log = Log.Read($"start|src_ip|dst_ip|duration{row}{duration}{row}{other}".Replace('|', separator));
        Assert.Equal(seconds, log.Flows[0].Duration / 1e6);
    }

    [Fact]
    public void A_spreadsheets_day_numbers_are_dates()
    {
        Log log = Log.Read("start,src_ip,dst_ip\n45730.4270833333,10.0.0.5,192.0.2.1\n");
        Assert.Equal(["10:15:00.000000Z,,,10.0.0.5,,192.0.2.1"], log.Rows);
        Assert.Contains("day numbers", Assert.Single(log.Warnings));
    }

    [Theory]
    [InlineData("1741947300,1741947290,", "10:15:00.000000Z,0")]
    [InlineData("1737652334.704,1741947302,", "10:15:02.000000Z,0")]
    [InlineData("1737652332.704,1741947302,", "10:15:00.000000Z,2")]
    [InlineData("1741947300,1746242269.296,1741947360", "10:15:00.000000Z,2")]
    public void An_end_before_the_start_and_a_wrapped_clock_are_repaired_and_counted(string times, string expected)
    {
        Log log = Log.Read($"start,end,received,src_ip,dst_ip\n{times},10.0.0.5,192.0.2.1\n");
        Assert.Equal([$"{expected},,10.0.0.5,,192.0.2.1"], log.Rows);
        Assert.EndsWith("repaired: 1", Assert.Single(log.Warnings));
    }
}
