using System.Text;
using System.Text.Json;
using FlowGuard.Flows.Messages;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Series;
using FlowGuard.Flows.Tests.Logs;
using FlowGuard.Flows.Tests.Messages;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>Damaged logs, series and messages give sane flows or a clear refusal, in bounded memory.</summary>
public sealed class TextMutationTests
{
    private readonly TextFuzzer _fuzzer = new();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Logs(bool json) => _fuzzer.Run(Texts(json), bytes => ReadFile(bytes));

    [Fact]
    public void Names()
    {
        const string Zeek = "#fields ts uid id.orig_h id.resp_h", Row = "1741947300 C1 10.0.0.5 10.0.0.1";
        const string Eve =
            "{\"timestamp\":1741947300,\"flow_id\":1,\"src_ip\":\"10.0.0.5\",\"dest_ip\":\"10.0.0.1\",\"event_type\":";
        string[] logs =
        [
            $"{Zeek} query rcode answers\n{Row} a.example 0 b.example,192.0.2.1,2001:db8::1\n",
            $"{Zeek} method host uri\n{Row} GET [::1]:80 http://me@a.example:81/\n{Row} CONNECT - a.example:443\n",
            Eve + """ "dns","dns":{"version":3,"type":"response","queries":[{"rrname":"a"}],"answers":[{"rdata":"::1"}]}}""",
            Eve + """ "dhcp","dhcp":{"client_mac":"02:00:00:00:00:05","dhcp_type":"ack","hostname":"desk\u00e9"}}""",
            """{"start":1741947300,"name":{"source":"tls","client":"::1","peer":"::2","text":"a_","fingerprint":8589934593}}""",
        ];
        byte[] line = new byte[FlowLine.MaxLength];
        _fuzzer.Run([.. logs.Select(Encoding.UTF8.GetBytes)], bytes => Log.Read(bytes).Records.ForEach(record =>
        {
            _fuzzer.Check(record);
            JsonDocument.Parse(line.AsMemory(0, FlowLine.WriteJson(record, line))).Dispose();
        }));
    }

    [Fact]
    public void Vendors() => _fuzzer.Run(
        [.. VendorSamples.All.Keys.Select(vendor => Encoding.UTF8.GetBytes(VendorSamples.Text(vendor)))],
        bytes => ReadFile(bytes));

    [Fact]
    public void Compressed_and_binary_files()
    {
        byte[] text = Texts(json: false)[0], message = Protobuf.Framed(Protobuf.Versions["v2"]);
        byte[] wide = Encoding.Unicode.GetBytes(Samples.All["silk"].Text);
        _fuzzer.Run([FormatTests.Gzip(text), FormatTests.Zstd(text), wide, [.. message, .. message]], bytes => ReadFile(bytes));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Messages(bool json)
    {
        var decoder = new MessageDecoder(new ReadOptions());
        byte[][] messages = json
            ? Texts(json)
            : [.. Protobuf.Versions.Values, .. Protobuf.Versions.Values.Select(Protobuf.Framed)];
        _fuzzer.Run(messages, bytes =>
        {
            foreach (Flow flow in decoder.Decode(bytes, null, out string _))
                _fuzzer.Check(flow);
        });
    }

    [Fact]
    public void Series()
    {
        string[] files =
        [
            "timestamp,value\n2025-03-04T12:00:00+01:00,1.5\n1741953600,2e3\n45720.5,1",
            "Title\nDate;Time;Flows\n3/4/2025;1:00 PM;1.234,5\n14-Mar-25;12:00;\"7\"\n",
            "Fri Mar 14 20:15:00 CET 2025\t1\n20250314T201500Z\t2",
        ];
        var options = new ReadOptions { TimeZone = "+14:00" };
        _fuzzer.Run([.. files.Select(Encoding.UTF8.GetBytes)], bytes =>
            SeriesReader.Read(new MemoryStream(bytes), new ReadContext("series", options, _ => { }, _ => { }))
                .ForEach(point => _fuzzer.Check(new Flow { Start = point.Time })));
    }

    private static byte[][] Texts(bool json) =>
        [.. Samples.All.Values.Select(sample => sample.Text).Where(text => text[0] is '{' or '[' == json)
            .Select(Encoding.UTF8.GetBytes)];

    private void ReadFile(byte[] bytes) => Log.Read(bytes).Flows.ForEach(flow => _fuzzer.Check(flow));
}
