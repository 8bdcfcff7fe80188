using FlowGuard.Flows.Tests.Captures;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Exports;

public sealed class DeviceRecordTests
{
    [Theory]
    [InlineData("192.0.2.1", "198.51.100.1", "192.0.2.1", "10.0.0.5", "10.0.0.5")]
    [InlineData("10.0.0.5", "192.0.2.1", "198.51.100.1", "192.0.2.1", "192.0.2.1")]
    [InlineData("192.0.2.1", "10.0.0.5", "0.0.0.0", "198.51.100.1", "10.0.0.5")]
    [InlineData("192.0.2.1", "100.64.0.9", "0.0.0.0", "10.0.0.5", "10.0.0.5")]
    public void The_real_host_stands_for_a_translated_one(string from, string to, string natFrom, string natTo, string expected)
    {
        Flow flow = Collector.FlowOf(V9Record(
            new(8, Wire.Bytes(from)), new(12, Wire.Bytes(to)), new(1, 900), new(225, Wire.Bytes(natFrom)),
            new(226, Wire.Bytes(natTo))));
        Assert.Equal((from, expected), (flow.Source.ToString(), flow.Destination.ToString()));
    }

    [Fact]
    public void A_record_that_says_its_initiator_is_second_is_turned_round()
    {
        Field[] fields = [.. Web, new(1, Wire.U32(5000), Enterprise: 29305)];
        Assert.Equal(
            Collector.FlowOf(IpfixRecord(fields)).Reversed(), Collector.FlowOf(IpfixRecord([.. fields, new(239, 2, 1)])));
    }

    [Fact]
    public void A_teardown_adds_only_what_the_updates_left_out()
    {
        var collector = new Collector();
        foreach ((int change, int sent, int received) in new[] { (5, 100, 1000), (5, 20, 200), (2, 123, 1200) })
            collector.Send(V9Record([.. Ends, new(148, 7), new(233, change, 1), new(231, sent), new(232, received)]));
        Assert.Equal([(100, 1000, false), (20, 200, true), (3, 0, true)],
            collector.Flows.Select(flow => ((int)flow.Bytes, (int)flow.ReplyBytes, flow.Continued)));
    }

    [Theory]
    [InlineData(233, 3, true)]
    [InlineData(40005, 3, true)]
    [InlineData(89, 129, true)]
    [InlineData(233, 1, false)]
    [InlineData(89, 64, false)]
    public void A_refusal_is_marked(int field, int value, bool denied) =>
        Assert.Equal(denied, Collector.FlowOf(V9Record([.. Ends, new(field, value, 1)])).Denied);

    [Fact]
    public void Two_exporters_behind_one_address_keep_their_own_templates()
    {
        Field[] first = [.. Ends, new(1, 900), new(2, 7)], second = [.. Ends, new(2, 3), new(1, 500)];
        var collector = new Collector();
        foreach ((int port,
            byte[] set) in new[] { (1, V9Template(first)), (2, V9Template(second)), (1, Data(first)), (2, Data(second)) })
        {
            collector.Port = (ushort)port;
            collector.Send(V9(set));
        }

        Assert.Equal([900, 500], collector.Flows.Select(flow => flow.Bytes));
    }
}
