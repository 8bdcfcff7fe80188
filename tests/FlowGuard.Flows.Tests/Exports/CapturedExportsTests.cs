using FlowGuard.Flows.Captures;
using static FlowGuard.Flows.Tests.Captures.CaptureFile;
using static FlowGuard.Flows.Tests.Captures.Wire;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Exports;

public sealed class CapturedExportsTests
{
    private static readonly ReadOptions Exports = new() { Exports = true, SamplingRate = 30 };

    [Fact]
    public void Exports_are_found_on_any_port_among_other_traffic_and_in_fragments()
    {
        byte[] query =
            V4(17, Udp(5353, 53, [.. Hex("0009 0100 0001 0000 0000 0000"), 7, .. "example"u8, 3, .. "com"u8, 0, 0, 1, 0, 1]));
        byte[][] fragments = Fragments(17, Udp(1, 9996, IpfixRecord(Web)), 40);
        (List<Flow> flows, List<string> warnings) =
            Read(Of(LinkType.Raw, [query, V4(17, Udp(1, 12345, V5())), fragments[1], .. fragments.Reverse()]), Exports);
        Assert.Equal([(900, 30u), (900, 30u)], flows.Select(flow => (flow.Bytes, flow.SamplingRate)));
        Assert.Empty(warnings);
    }

    [Fact]
    public void What_could_not_be_read_is_reported()
    {
        byte[][] datagrams = [V9(Data(Web)), V9(Data(Web), sequence: 5), V5()[..^1]];
        Assert.Collection(
            Read(Of(LinkType.Raw, datagrams.Select(datagram => V4(17, Udp(1, 2055, datagram)))), Exports).Warnings,
            warning => Assert.Contains("packet 3: a datagram from 10.0.0.9 is damaged", warning),
            warning => Assert.Contains("template did not come: 2", warning),
            warning => Assert.Contains("gaps in the sequence numbers", warning));
    }

    [Fact]
    public void A_capture_without_exports_is_refused() =>
        Assert.Contains("leave out --exports",
            Assert.Throws<InputException>(() => Read(Of(LinkType.Raw, V4(17, Udp(1, 2, [3]))), Exports)).Message);
}
