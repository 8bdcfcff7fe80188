using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;
using static FlowGuard.Flows.TcpBits;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Metering;

public sealed class TrainBatchTests
{
    private const int Packets = 30_000;
    private static readonly TcpBits[] Flags = [Syn, Syn | Ack, Fin | Ack, Rst, Syn | Rst, .. Enumerable.Repeat(Ack, 100)];

    // From packets that fill a batch in seconds, to ones so thin that every timeout passes within a batch.
    [Theory]
    [InlineData(10 * EventTime.Millisecond)]
    [InlineData(200 * EventTime.Millisecond)]
    [InlineData(10 * EventTime.Second)]
    public void Batches_give_the_flows_that_single_frames_give(long gap)
    {
        List<(long Time, byte[] Bytes)> frames = Traffic(gap, jitter: 0);
        List<Flow> expected = [];
        var meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default, (in Flow flow) => expected.Add(flow));
        foreach ((long time, byte[] bytes) in frames)
            meter.Add(new Frame(time, LinkType.Ethernet, bytes, bytes.Length));
        meter.Flush();

        Assert.Contains(expected, flow => flow.Continued);
        Assert.Equal(expected.Order(), Read(new MemoryStream(Write(frames)), threads: 3).Where(flow => !flow.IsName).Order());
    }

    [Fact]
    public void Times_out_of_order_give_the_same_flows_on_any_number_of_cores_and_through_a_pipe()
    {
        List<(long Time, byte[] Bytes)> frames = Traffic(50 * EventTime.Millisecond, jitter: 70 * EventTime.Second);
        byte[] file = Write(frames);
        List<Flow> expected = Read(new MemoryStream(file), threads: 1);

        Assert.Equal(frames.Count, expected.Sum(flow => flow.Packets + flow.ReplyPackets));
        Assert.Equal(expected, Read(new MemoryStream(file), threads: 8));
        Assert.Equal(expected, Read(new Trickle(file), threads: 2));
    }

    [Fact]
    public void Bad_packets_in_any_batch_are_reported_in_order_before_the_damage_that_follows()
    {
        int[] bad = [1, 9000, Packets];
        List<(long Time, byte[] Bytes)> frames = [.. Traffic(EventTime.Millisecond, jitter: 0).Take(Packets)];
        Array.ForEach(bad, number => frames[number - 1] = (frames[number - 1].Time, [0x45]));
        var file = new MemoryStream([.. Write(frames), .. Hex("06000000 05000000 00000000")]);
        List<string> warnings = [];

        InputException failure = Assert.Throws<InputException>(() => Read(file, threads: 4, warnings.Add));

        Assert.Equal(bad.Select(number => $"test, packet {number}: it ends before its IP addresses; skipped"), warnings);
        Assert.StartsWith($"test, after packet {Packets}: a block cannot be 5 bytes long", failure.Message);
    }

    // A few hundred conversations of very different rates, whose ports are used again.
    private static List<(long Time, byte[] Bytes)> Traffic(long gap, long jitter)
    {
        var random = new Random(1);
        List<(long, byte[])> frames = [];
        for (long time = CaptureFile.Noon; frames.Count < Packets; time += random.NextInt64(2 * gap))
        {
            int port = 40_000 + (int)(300 * Math.Pow(random.NextDouble(), 4));
            bool reply = random.Next(2) == 0;
            (int from, int to) = reply ? (443, port) : (port, 443);
            (string sender, string receiver) = reply ? (Server, Client) : (Client, Server);
            int id = frames.Count;
            string other = $"2001:db8::{2 + (id % 3)}";
            byte[][] packets = random.Next(500) switch
            {
                0 => [V4(17, Udp(from, to, []), sender, receiver, 0x2000, id), V4(17, [1], sender, receiver, 1, id)],
                < 10 => [V4(1, [reply ? (byte)0 : (byte)8, 0], sender, receiver)],
                < 150 => [V4(17, Udp(from, to, new byte[random.Next(20)]), sender, receiver)],
                < 200 => [reply ? V6(17, Udp(from, to, []), "2001:db8::1", other) : V6(17, Udp(from, to, []), other)],
                _ => [V4(6, Tcp(from, to, random.GetItems(Flags, 1)[0]), sender, receiver)],
            };
            frames.AddRange(packets.Select(packet =>
                (time + random.NextInt64(jitter), Ether(packet[0] >> 4 == 6 ? 0x86DD : 0x0800, packet))));
        }

        return frames;
    }

    private static byte[] Write(List<(long Time, byte[] Bytes)> frames)
    {
        var file = new CaptureFile();
        IEnumerable<byte> packets = frames.SelectMany(frame => file.Packet(0, frame.Time, frame.Bytes));
        return [.. file.Section(), .. file.Interface(LinkType.Ethernet), .. packets];
    }

    private static List<Flow> Read(Stream file, int threads, Action<string> warn = null)
    {
        List<Flow> flows = [];
        var context = new ReadContext("test", new(), batch => flows.AddRange(batch), warn ?? Assert.Fail) { Threads = threads };
        FlowFormats.Read(file, context);
        return flows;
    }

    private sealed class Trickle(byte[] bytes) : ForwardStream
    {
        private readonly MemoryStream _source = new(bytes);

        protected override int Fill(Span<byte> buffer) => _source.Read(buffer[..Math.Min(buffer.Length, 1000)]);
    }
}
