using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Inputs;
using static FlowGuard.Flows.Tests.Captures.CaptureFile;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Files;

public sealed class CaptureReaderTests
{
    private static readonly CaptureFile Little = new(), Big = new(bigEndian: true);

    [Theory]
    [InlineData(false, 0xA1B2C3D4)]
    [InlineData(true, 0xA1B2C3D4)]
    [InlineData(false, 0xA1B23C4D)]
    [InlineData(true, 0xA1B23C4D)]
    [InlineData(false, 0xA1B2CD34)]
    public void Every_pcap_variant_gives_the_same_flow(bool bigEndian, uint magic)
    {
        byte[] file = new CaptureFile(bigEndian).Pcap(LinkType.Raw, [To(53), To(53)], magic);
        Assert.True(new CaptureFormat().Recognises(file));
        Flow flow = Assert.Single(Read(file).Flows);
        Assert.Equal((Noon + 250_000, EventTime.Second, 2, 56), (flow.Start, flow.Duration, flow.Packets, flow.Bytes));
    }

    [Fact]
    public void Pcapng_sections_and_interfaces_keep_their_own_order_link_and_clock()
    {
        const long Seconds = Noon / EventTime.Second;
        (List<Flow> flows, List<string> warnings) = Read(
        [
            .. Little.Section(), .. Little.Interface(LinkType.Raw), .. Little.Interface(LinkType.Ethernet, resolution: 9),
            .. Little.Packet(0, Noon + 1, To(1)), .. Little.Block(0xBAD, [1, 2, 3]),
            .. Little.Packet(1, (Noon + 2) * 1000, Ether(0x0800, To(2))),
            .. Big.Section(), .. Big.Interface(LinkType.Raw, resolution: 0x80 | 10, offset: Seconds),
            .. Big.Packet(0, 512, To(3), obsolete: true), .. Big.SimplePacket(To(4)), .. Big.Packet(0, long.MaxValue, To(5)),
        ]);
        Assert.Equal([1, 2, 500_000, 500_000, 500_000], flows.Select(flow => flow.Start - Noon));
        Assert.Contains("2 of its packets had no usable time", Assert.Single(warnings));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_capture_cut_anywhere_in_its_last_packet_gives_the_rest_and_a_warning(bool pcapng)
    {
        byte[] whole = pcapng
            ? [.. Big.Section(), .. Big.Interface(LinkType.Raw), .. Big.Packet(0, Noon, To(1)), .. Big.Packet(0, Noon, To(2))]
            : Of(LinkType.Raw, To(1), To(2));
        for (int lost = 1; lost < 28 + 16; lost++)
        {
            (List<Flow> flows, List<string> warnings) = Read(whole[..^lost]);
            Assert.Equal(1, Assert.Single(flows).DestinationPort);
            Assert.Contains("cut off after packet 1", Assert.Single(warnings));
        }

        Assert.Contains("cut off after packet 2", Assert.Single(Read([.. whole, .. new byte[4096]]).Warnings));
        Assert.Throws<InputException>(() => Read(whole[..^1], new ReadOptions { Strict = true }));
    }

    [Fact]
    public void A_packet_longer_than_the_read_buffer_is_read() =>
        Assert.Equal(3, Read(Of(LinkType.Raw, To(1), [.. To(2), .. new byte[300_000]], To(3))).Flows.Count);

    [Fact]
    public void A_length_over_the_limit_is_refused_with_its_place()
    {
        AssertRefused("after packet 1: a packet of 2,130,706,432 bytes",
            [.. Of(LinkType.Raw, To(1)), .. Hex("0100000000000000 0000007f 0000007f")]);
        AssertRefused("over the limit of 16 MiB", [.. Big.Section(), .. Hex("00000006 7f000000 00000000")]);
    }

    [Fact]
    public void A_bad_packet_is_skipped_and_other_protocols_pass_in_silence()
    {
        (List<Flow> flows, List<string> warnings) =
            Read(Of(LinkType.Ethernet, Ether(0x0806, new byte[28]), Ether(0x0800, [0x45]), Encapsulations.SynFrame));
        Assert.Single(flows);
        Assert.Contains("packet 2: it ends before its IP addresses", Assert.Single(warnings));
    }

    [Fact]
    public void An_unknown_link_type_is_named_and_is_refused_only_when_there_is_no_other()
    {
        const LinkType Usb = (LinkType)220;
        AssertRefused("link type 220", Of(Usb, To(1)));
        (List<Flow> flows, List<string> warnings) = Read(
            [
                .. Big.Section(), .. Big.Interface(Usb), .. Big.Interface(LinkType.Raw), .. Big.Packet(0, Noon, To(1)),
                .. Big.Packet(1, Noon, To(2)),
            ]);
        Assert.Single(flows);
        Assert.Contains("link type 220", Assert.Single(warnings));
    }

    private static byte[] To(int port) => V4(17, Udp(40000, port, []));

    private static void AssertRefused(string cause, byte[] file) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Read(file)).Message);
}
