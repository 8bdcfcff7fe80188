using System.Text;

namespace FlowGuard.Flows.Tests.Logs;

public sealed class BadInputTests
{
    private const string Header = "start,src_ip,dst_ip,dst_port,bytes\n", Row = "1741947300,10.0.0.5,192.0.2.1,443,700\n";
    private const string Line = """{"start":1741947300,"src_ip":"10.0.0.5","dst_ip":"192.0.2.1"}""" + "\n";

    public static TheoryData<string, string> BadRecords => new()
    {
        { "yesterday,10.0.0.5,192.0.2.1,443,700", "start 'yesterday' is not a time" },
        { "10:15:00,10.0.0.5,192.0.2.1,443,700", "not a time with a date" },
        { ",10.0.0.5,192.0.2.1,443,700", "no start time" },
        { "1741947300,10.0.0.256,192.0.2.1,443,700", "src_ip '10.0.0.256' is not an IP address" },
        { "1741947300,10.0.0.5,,443,700", "no destination address" },
        { "1741947300,10.0.0.5,192.0.2.1,65536,700", "dst_port '65536'" },
        { "1741947300,10.0.0.5,192.0.2.1,443,-7", "bytes '-7'" },
        { "1741947300,10.0.0.5,192.0.2.1,443,99999999999999999999", "is not a count" },
        { "1741947300,10.0.0.5,192.0.2.1,443,7\u001B[2J", "bytes '7 [2J'" },
        { "1741947300,10.0.0.5,192.0.2.1,443,1,700", "5 columns, but the row 6" },
        { "1741947300,\"10.0.0.5,192.0.2.1", "5 columns, but the row 3" },
        { """{"start":1741947300,"src_ip":"10.0.""", "broken or cut off at '\"src_ip\"" },
        { """{"start":17419""" + Line.Trim(), "broken or cut off" },
        { $"{{\"a\":{new string('[', 100)}{new string(']', 100)}}}", "deeper than the limit of 64" },
    };

    [Theory]
    [MemberData(nameof(BadRecords))]
    public void A_bad_record_is_skipped_and_named(string record, string cause)
    {
        string text = record[0] == '{' ? $"{Line}\n{record}\n{Line}" : $"{Header}{Row}{record}\n{Row}";
        Log log = Log.Read(text);
        Assert.Equal((2, 1), (log.Flows.Count, log.Skipped));
        Assert.StartsWith("log, line 3: ", Assert.Single(log.Warnings));
        Assert.Contains(cause, log.Warnings[0]);
        Assert.Contains(cause, Log.Refusal(text, new ReadOptions { Strict = true }));
    }

    [Fact]
    public void Only_the_first_few_are_named_with_their_true_lines()
    {
        Log log = Log.Read(Header + Repeat(Repeat(Row, 9999) + "bad\n", 8));
        Assert.Equal(["log, line 10001", "log, line 20001", "log, line 30001", "log, line 40001", "log, line 50001", "log"],
            log.Warnings.Select(warning => warning.Split(':')[0]));
        Assert.Equal(8, log.Skipped);
    }

    [Theory]
    [InlineData("", "it is empty")]
    [InlineData("\uFEFF\r\n", "it is empty")]
    [InlineData("Dear reader", "format is unknown")]
    [InlineData("\u0001\u0002\u0003", "format is unknown")]
    [InlineData("start,from,dst_ip\n1,2,3", "add --columns src_ip=NAME")]
    [InlineData(Header + Row + "a\nb\n", "2 of its 3 records are bad; the first is on line 3")]
    [InlineData("""{"ip_src":"10.0.0.5","ip_dst":"192.0.2.1"}""", "line 1: there is no start time")]
    [InlineData("#fields\tts\tuid\tid.orig_h\tid.resp_h\tcommand\n1\tC\t10.0.0.5\t10.0.0.1\ta", "those are in conn.log")]
    [InlineData("Date first seen  Duration Proto  Src IP Addr:Port  Dst IP Addr:Port", "nfdump -r FILE -o csv")]
    [InlineData("  StartTime  Flgs  Proto  SrcAddr  Sport  Dir  DstAddr", "ra -r FILE")]
    public void A_file_without_flows_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Log.Refusal(text));

    [Fact]
    public void An_nfcapd_file_is_named_with_its_converter() =>
        Assert.Contains("nfdump -r", Log.Refusal([0x0C, 0xA5, 2, 0, 0, 0]));

    [Theory]
    [InlineData(Header + Row)]
    [InlineData(Line + Line)]
    [InlineData("[\n{")]
    public void An_endless_record_is_refused_at_the_limit(string start) =>
        Assert.Contains("longer than the limit of 4 MB", Log.Refusal(start + new string('7', 5 << 20)));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_cut_compressed_file_gives_its_whole_rows_and_a_warning(bool gzip)
    {
        byte[] text = Encoding.UTF8.GetBytes(Header
            + string.Concat(Enumerable.Range(0, 30_000).Select(i => $"{i},10.0.0.5,10.0.0.1,1,700\n")));
        byte[] packed = gzip ? FormatTests.Gzip(text) : FormatTests.Zstd(text);
        Log log = Log.Read(packed[..(packed.Length * 3 / 4)]);
        Assert.InRange(log.Flows.Count, 5000, 29_999);
        Assert.All(log.Flows, flow => Assert.Equal(700, flow.Bytes));
        Assert.Contains("cut off or damaged", Assert.Single(log.Warnings));
    }

    [Fact]
    public void An_unknown_protocol_name_keeps_the_flow_and_is_said_once()
    {
        Log log = Log.Read("start,src_ip,dst_ip,protocol\n" + Repeat("1741947300,10.0.0.5,192.0.2.1,TLSv1.2\n", 2));
        Assert.Equal(2, log.Flows.Count(flow => !flow.Has(FlowFields.Protocol)));
        Assert.Contains("'TLSv1.2'", Assert.Single(log.Warnings));
    }

    private static string Repeat(string text, int count) => string.Concat(Enumerable.Repeat(text, count));
}
