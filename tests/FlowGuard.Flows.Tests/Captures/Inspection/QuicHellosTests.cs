using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;
using static FlowGuard.Flows.Tests.Captures.Inspection.NameWire;
using static FlowGuard.Flows.Tests.Captures.Inspection.QuicWire;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

public sealed class QuicHellosTests
{
    private const string Found = $"Tls {Site}", OtherId = "0102030405060708090a";
    private static readonly byte[] Long = Hello(before: 1700);

    // Appendix A.1 of RFC 9001 and of RFC 9369.
    [Theory]
    [InlineData(QuicPacket.Version1,
        "1f369613dd76d5467730efcbe3b1a22d fa044b2f42a3fd3b46fb255c 9f50449e04a0e810283a1e9933adedd2")]
    [InlineData(QuicPacket.Version2,
        "8b1a0bc121284290a29e0971b5cd045d 91f73e2351d8fa91660e909f 45b95e15235d6f45a6b19cbcb0294ba9")]
    public void The_keys_are_those_of_the_standard(uint version, string expected)
    {
        var keys = new QuicKeys();
        keys.Derive(version, Hex(ExampleId));
        Assert.Equal(Hex(expected), (byte[])[.. keys.Key, .. keys.Iv, .. keys.HeaderKey]);
    }

    [Theory]
    [InlineData(QuicPacket.Version1)]
    [InlineData(QuicPacket.Version2)]
    public void Frames_scattered_over_packets_give_one_record(uint version)
    {
        var random = new Random(1);
        for (int round = 0; round < 30; round++)
        {
            int[] cuts = [0, .. Enumerable.Range(0, 14).Select(_ => random.Next(Long.Length)).Order(), Long.Length];
            byte[][] frames = [.. cuts.Zip(cuts[1..], byte[] (from, to) => [1, 0, 0, .. Crypto(Long, from, to)])];
            random.Shuffle(frames);
            var recording = new Recording(4433);
            foreach ((int number, byte[][] some) in frames.Chunk(5).Concat([frames]).Index())
                recording.SendUdp(Initial([.. some.SelectMany(frame => frame)], version, number));
            NameRecord record = Assert.Single(recording.Names());
            Assert.Equal(
                (CaptureFile.Noon, IpProtocol.Udp, 4433, Site),
                (record.Time, record.Protocol, record.PeerPort, record.Name.ToString()));
        }
    }

    [Fact]
    public void The_rest_may_come_under_the_servers_ID_or_after_a_Retry()
    {
        byte[] rest = [.. Hex("03 05 00 01 00 01 01 00 00 00"), .. Crypto(Long, 1000)];
        foreach (string keyId in (string[])[ExampleId, OtherId])
        {
            Recording recording = new Recording().SendUdp(Initial(Crypto(Long, 0, 1000))).ReceiveUdp(new byte[40]);
            Assert.Equal(Found, recording.SendUdp(Initial(rest, number: 1, id: OtherId, keyId: keyId)).Summary());
        }
    }

    [Fact]
    public void Early_data_and_packets_that_share_a_datagram_are_passed_over()
    {
        byte[] early = [.. Hex("d1 00000001 00 00 20"), .. new byte[32]];
        byte[] both = [.. Initial(Crypto(Long, 900), number: 1), .. early, .. Initial(Crypto(Long, 0, 900))];
        Assert.Equal(Found, new Recording().SendUdp(early).SendUdp(both).Summary());
    }

    [Fact]
    public void A_cut_packet_gives_the_name_if_that_is_there()
    {
        Assert.Equal(Found, new Recording().SendUdp(Initial(Crypto(Hello(after: 900))), cut: 800).Summary());
        Assert.Equal("", new Recording().SendUdp(Initial(Crypto(Hello(null, after: 900))), cut: 800).Summary());
        Assert.Equal("Tls", new Recording().SendUdp(Initial(Crypto(Hello(null)))).Summary());
        Assert.Equal("", new Recording().SendUdp(Initial(Crypto(Hello()), keyId: OtherId)).Summary());
    }

    [Fact]
    public void A_flood_is_decrypted_only_up_to_a_rate_and_that_is_reported()
    {
        byte[] packet = Initial(Crypto(Hello()));
        var recording = new Recording();
        for (int port = 1; port <= QuicHellos.MostPerSecond + 100; port++)
        {
            recording.Time = CaptureFile.Noon;
            recording.Add(V4(17, Udp(20_000 + port, 443, packet)));
        }

        recording.Time += EventTime.Second;
        NameRecord[] names = Recording.NamesAmong(recording.SendUdp(packet).OneByOne());
        Assert.InRange(names.Length, QuicHellos.MostPerSecond, QuicHellos.MostPerSecond + 2);
        Assert.Equal(Recording.ClientPort, names[^1].ClientPort);
        Assert.Contains("some server names were not read", Assert.Single(recording.Warnings));
    }
}
