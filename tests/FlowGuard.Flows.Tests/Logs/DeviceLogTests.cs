using System.Text;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Messages;

namespace FlowGuard.Flows.Tests.Logs;

public sealed class DeviceLogTests
{
    private const string Simple = "10:15:00.000000Z,,,10.0.0.5,,192.0.2.1";

    [Theory]
    [InlineData("<134>")]
    [InlineData("<134>Mar 14 10:20:00 fw ")]
    [InlineData("Mar  4 10:20:00 10.0.0.1 ")]
    [InlineData("<134>1 2025-03-14T10:20:00.123+01:00 fw app 7 - - ")]
    [InlineData("312 <134>1 2025-03-14T10:20:00Z fw - - - - ")]
    [InlineData("2025-03-14T10:20:00.123456+00:00 fw ")]
    public void A_syslog_header_changes_nothing(string header) => Assert.All(DeviceSamples.Timed.Values, sample =>
        Assert.Equal(sample.Rows, Log.Read(string.Concat(LinesOf(sample.Text).Select(line => $"{header}{line}\n"))).Rows));

    [Fact]
    public void Each_line_may_be_a_message_and_a_restart_between_them_changes_nothing() =>
        Assert.All(DeviceSamples.Timed.Keys.Concat(["juniper", "pfsense", "netfilter", "azure nsg", "cloudwatch"]), kind =>
        {
            List<Flow> flows = [];
            var decoder = new MessageDecoder(new ReadOptions());
            foreach (string line in LinesOf(DeviceSamples.All[kind].Text))
            {
                flows.AddRange(decoder.Decode(Encoding.UTF8.GetBytes(line), null, out string problem));
                Assert.Null(problem);
                var saved = new MemoryStream();
                decoder.Save(new BinaryWriter(saved));
                (decoder = new MessageDecoder(new ReadOptions())).Load(new BinaryReader(new MemoryStream(saved.ToArray())));
            }

            Assert.Equal(DeviceSamples.All[kind].Rows, flows.Select(Log.Row));
        });

    [Theory]
    [InlineData("\"0004000021\"")]
    [InlineData("4000021")]
    [InlineData("20")]
    public void FortiGates_interim_lines_are_known_under_any_subtype(string id) => Assert.Equal(
        DeviceSamples.All["fortigate"].Rows, Log.Clean(DeviceSamples.All["fortigate"].Text.Replace("\"0000000020\"", id)));

    [Fact]
    public void One_log_may_mix_firewalls()
    {
        string[] kinds = ["pfsense", "fortigate", "netfilter", "palo alto", "juniper"];
        Assert.Equal(kinds.SelectMany(kind => DeviceSamples.All[kind].Rows),
            Log.Clean(string.Concat(kinds.Select(kind => DeviceSamples.All[kind].Text))));
    }

    [Theory]
    [InlineData("start=when,src_ip=from,dst_ip=to", "when=1741947300 from=10.0.0.5 to=\"192.0.2.1\" src=10.9.9.9")]
    [InlineData(
        "start=a.b.t,src_ip=a.ends.0,dst_ip=a.ends.1", """{"a":{"b":{"t":1741947300},"ends":["10.0.0.5","192.0.2.1"]}}""")]
    [InlineData("start=records.t,src_ip=records.c.ip,dst_ip=records.s.ip",
        """{"records":[{"t":1741947300,"c":{"ip":"10.0.0.5"},"s":{"ip":"192.0.2.1"}}]}""")]
    public void Chosen_columns_reach_keys_and_nested_values(string columns, string text) =>
        Assert.Equal([Simple], Log.Clean(text, new ReadOptions { Columns = columns }));

    [Fact]
    public void A_cell_that_holds_a_chosen_position_is_not_that_column() => Assert.Equal(
        [$"{Simple},,,700", $"{Simple},,,800"],
        Log.Clean("1741947300,10.0.0.5,192.0.2.1,5,700\n1741947300,10.0.0.5,192.0.2.1,17,800\n",
            new ReadOptions { Columns = "start=1,src_ip=2,dst_ip=3,bytes=5" }));

    [Fact]
    public void A_spreadsheets_error_in_the_first_cell_makes_no_comment() => Assert.Equal(
        [Simple, Simple],
        Log.Clean("a,start,src_ip,dst_ip\n#REF!,1741947300,10.0.0.5,192.0.2.1\n#N/A,1741947300,10.0.0.5,192.0.2.1\n#b,1,2,3\n"));

    [Theory]
    [InlineData("date,time,src,dst\n2025-03-14,n/a,10.0.0.5,192.0.2.1\n2025-03-14,10:15:00,10.0.0.5,192.0.2.1", "no start time")]
    [InlineData(
        "-1 10.0.0.5 192.0.2.1 1 2 6 6 700\n2 1 eni-1 10.0.0.5 192.0.2.1 1 2 6 6 700 1741947300 1741947302 ACCEPT OK", "line 1")]
    public void A_damaged_first_row_is_reported(string text, string warning)
    {
        Log log = Log.Read(text);
        Assert.Single(log.Flows);
        Assert.Contains(warning, Assert.Single(log.Warnings));
    }

    [Fact]
    public void A_damaged_line_is_not_taken_for_another_kind_of_record()
    {
        (string table, string[] rows) = DeviceSamples.All["palo alto csv"];
        Assert.Equal(rows, Log.Clean(table.Replace("TRAFFIC", "TRAFFIC.")));

        string[] lines = LinesOf(DeviceSamples.All["netfilter"].Text);
        lines[1] = lines[1].Replace(' ', '\u00A0');
        Assert.Contains("line 2", Assert.Single(Log.Read(string.Join('\n', lines)).Warnings));
    }

    [Fact]
    public void A_total_alone_is_no_upload_and_is_said_to_hide_them()
    {
        Log log = Log.Read("StartTime,Proto,SrcAddr,Dir,DstAddr,TotPkts,TotBytes,State\n"
            + "1741947300,udp,10.0.0.5,<->,192.0.2.1,1000,900000,CON\n");
        Flow flow = Assert.Single(log.Flows);
        Assert.Equal((450_000, 450_000), (flow.Bytes, flow.ReplyBytes));
        Assert.Contains("uploads are not seen", Assert.Single(log.Warnings));
    }

    [Theory]
    [InlineData("start,src_ip,dst_ip\n", "\n")]
    [InlineData("start,src_ip,dst_ip\n1741947300,10.0.0.5,192.0.2.1\n", "x,y\n")]
    [InlineData("{\"start\":1741947300,\"src_ip\":\"10.0.0.5\",\"dst_ip\":\"192.0.2.1\"}\n", "      \n")]
    [InlineData("start=1741947300 src=10.0.0.5 dst=192.0.2.1\n", "# nothing\n")]
    public void A_small_file_that_expands_to_filler_is_refused_before_its_end(string start, string filler)
    {
        // Members of a megabyte each.
        byte[] member = FormatTests.Gzip(Encoding.UTF8.GetBytes(new StringBuilder().Insert(0, filler, (1 << 20) / filler.Length)
            .ToString()));
        var file = new MemoryStream([.. FormatTests.Gzip(Encoding.UTF8.GetBytes(start)),
            .. Enumerable.Repeat(member, 1000).SelectMany(bytes => bytes)]);
        Assert.Throws<InputException>(
            () => FlowFormats.Read(file, new Flows.Reading.ReadContext("log", new(), _ => { }, _ => { })));
        Assert.InRange(file.Position, 0, file.Length / 10);
    }

    private static string[] LinesOf(string text) => text.Split('\n', StringSplitOptions.RemoveEmptyEntries);
}
