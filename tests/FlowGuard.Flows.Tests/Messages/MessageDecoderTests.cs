using System.Text;
using FlowGuard.Flows.Messages;
using FlowGuard.Flows.Tests.Logs;

namespace FlowGuard.Flows.Tests.Messages;

public sealed class MessageDecoderTests
{
    private const string Web = "10:15:00.000000Z,2,tcp,10.0.0.5,50000,192.0.2.1,443,6,700,,,27,,100";
    private readonly MessageDecoder _decoder = new(new ReadOptions());

    [Theory]
    [InlineData("v2")]
    [InlineData("v1")]
    [InlineData("cloudflare")]
    public void Protobuf_of_every_length_reads_with_and_without_its_prefix(string version)
    {
        for (int padding = 0; padding < 300; padding++)
        {
            byte[] message = [.. Protobuf.Versions[version], .. Protobuf.Encode((1000, new byte[padding]))];
            byte[] framed = Protobuf.Framed(message);
            Assert.Equal([Web], Decode(message));
            Assert.Equal([Web], Decode(framed));
            Assert.Equal([Web], Decode([.. framed, (byte)'\n']));
            Assert.Equal([Web, Web, Web], Log.Clean([.. framed, (byte)'\n', .. framed, .. framed]));
        }
    }

    [Fact]
    public void Protobuf_gives_the_source_mac_unless_names_are_off()
    {
        byte[] message = Protobuf.Framed([.. Protobuf.Versions["v2"], .. Protobuf.Encode((27, 0x020000000005L))]);
        string[] records = ["flow", "Mac 10.0.0.5 020000000005"];
        Assert.Equal(records, _decoder.Decode(message, null, out _).ToArray().Select(NameLogTests.Show));
        Assert.Equal(records, Log.Read(message).Records.Select(NameLogTests.Show));
        Assert.Single(Log.Read(message, new ReadOptions { Names = false }).Records);
    }

    [Fact]
    public void A_long_protobuf_file_that_is_cut_off_gives_its_whole_messages()
    {
        byte[] file = [.. Enumerable.Repeat(Protobuf.Framed(Protobuf.Versions["v2"]), 3000).SelectMany(message => message)];
        Log log = Log.Read(file[..^1]);
        Assert.Equal(2999, log.Flows.Count);
        Assert.StartsWith("log, message 3000: it is cut off", Assert.Single(log.Warnings));
    }

    [Theory]
    [InlineData("zeek json")]
    [InlineData("suricata netflow")]
    [InlineData("goflow2")]
    [InlineData("pmacct")]
    [InlineData("ecs")]
    public void Json_lines_read_as_they_do_in_a_file(string kind)
    {
        (string text, string[] rows) = Samples.All[kind];
        Assert.Equal(rows, text.Split('\n').SelectMany(line => Decode(Encoding.UTF8.GetBytes(line))));
        Assert.Equal(rows, Decode(Encoding.UTF8.GetBytes(text)));
    }

    [Fact]
    public void A_record_without_a_time_takes_that_of_its_message() => Assert.Equal(
        ["10:15:00.000000Z,,,10.0.0.5,,192.0.2.1"],
            Decode("""{"ip_src":"10.0.0.5","ip_dst":"192.0.2.1"}"""u8, 1_741_947_300 * EventTime.Second));

    [Fact]
    public void A_frame_that_is_not_ip_is_no_fault() =>
        Assert.Empty(Decode(Protobuf.Encode((1, 1L), (30, 0x806L), (110, 1L << 60))));

    [Theory]
    [InlineData("hello", "not a line of a firewall")]
    [InlineData("hi", "not a line of a firewall")]
    [InlineData("{\"start\":", "broken or cut off")]
    [InlineData("{}", "no source address")]
    [InlineData("""{"start":"03/04/2025","src_ip":"10.0.0.5","dst_ip":"10.0.0.1"}""", "Input:DateOrder")]
    public void An_unreadable_message_has_a_cause(string message, string cause)
    {
        Assert.True(_decoder.Decode(Encoding.UTF8.GetBytes(message), null, out string problem).IsEmpty);
        Assert.Contains(cause, problem);
    }

    [Fact]
    public void Decoding_allocates_nothing()
    {
        byte[][] messages = [Protobuf.Versions["v2"], Encoding.UTF8.GetBytes(Samples.All["goflow2"].Text)];
        long allocated = 0;
        for (int round = 0; round < 10; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (byte[] message in messages)
                _decoder.Decode(message, null, out _);
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }

    private string[] Decode(ReadOnlySpan<byte> message, long? timestamp = null)
    {
        Flow[] flows = _decoder.Decode(message, timestamp, out string problem).ToArray();
        Assert.Null(problem);
        return [.. flows.Where(flow => !flow.IsName).Select(Log.Row)];
    }
}
