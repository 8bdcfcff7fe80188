using FlowGuard.Flows.Exports;
using static FlowGuard.Flows.Tests.Captures.CaptureFile;
using static FlowGuard.Flows.Tests.Exports.Collector;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Exports;

public sealed class ExportDecoderTests
{
    private readonly Collector _collector = new();

    [Fact]
    public void Each_sampler_and_interface_has_its_own_rate()
    {
        _collector.Send(V9Options(new(1, 0), new(48, 1, 1), new(50, 2000)));
        _collector.Send(V9Options(new(1, 0), new(48, 2, 1), new(50, 4000)));
        _collector.Send(V9Options(new(2, 17), new(34, 64)));
        foreach (Field selector in new Field[] { new(48, 2), new(48, 1), new(10, 17), new(48, 3), new(34, 8) })
            _collector.Send(V9Record([.. Web, selector]));
        Assert.Equal([4000u, 2000, 64, 0, 8], _collector.Flows.Select(flow => flow.SamplingRate));
    }

    [Fact]
    public void Every_way_to_announce_a_rate_is_read()
    {
        Field[][] ways =
        [
            [new(34, 256)], [new(305, 1), new(306, 255)], [new(305, 1), new(309, 1), new(310, 256)],
            [new(311, BitConverter.DoubleToInt64Bits(1 / 256.0), 8)],
        ];
        Assert.All(ways, way => Assert.Equal(256u, FlowOf(IpfixOptions([new(302, 5), .. way]), IpfixRecord(Web)).SamplingRate));
        Assert.Equal(100u, FlowOf(V5()).SamplingRate);
    }

    [Fact]
    public void An_override_replaces_a_stated_or_missing_rate_for_its_exporter_and_sampler_only()
    {
        var collector = new Collector(new ExportOptions
        {
            Sampling = { new() { Sampler = 2, Rate = 20 }, new() { Exporter = "203.0.113.0/24", Rate = 10 } },
        });
        collector.Send(V5());
        collector.Send(V9Record(Web));
        collector.Send(V9Record([.. Web, new(48, 2)]));
        collector.Sender = "198.51.100.1";
        collector.Send(V5());
        Assert.Equal([10u, 10, 20, 100], collector.Flows.Select(flow => flow.SamplingRate));
    }

    [Fact]
    public void Early_data_waits_for_the_template_of_its_own_exporter_and_domain()
    {
        _collector.Send(V9(Data(Web)));
        _collector.Send(V9(V9Template(Web), domain: 1));
        _collector.Send(Ipfix(IpfixTemplate(Web)));
        Assert.Empty(_collector.Flows);
        _collector.Send(V9(V9Template(Web)));
        Assert.Equal((900, 0), (Assert.Single(_collector.Flows).Bytes, _collector.Counters.HeldBytes));
        _collector.Sender = "203.0.113.2";
        _collector.Send(V9(Data(Web)));
        _collector.Decoder.Advance(Noon + ExportLimits.HoldTime + 1);
        Assert.Equal((1, 1, 0), (_collector.Flows.Count, _collector.Counters.SetsWithoutTemplate, _collector.Counters.HeldBytes));
    }

    [Fact]
    public void Templates_and_rates_survive_a_restart()
    {
        _collector.Send(IpfixOptions(new(149, 0), new(34, 50)));
        _collector.Send(Ipfix(IpfixTemplate(Web)));
        byte[] saved = _collector.Decoder.Exporters.Save();
        var restarted = new Collector { Port = 50_001 };
        restarted.Decoder.Exporters.Load(saved);
        restarted.Send(Ipfix(Data(Web)));
        Assert.Equal((900, 50u), (Assert.Single(restarted.Flows).Bytes, restarted.Flows[0].SamplingRate));

        Assert.Contains(
            "damaged", Assert.Throws<InputException>(() => new Collector().Decoder.Exporters.Load(saved[..^1])).Message);
        saved[4] = 3;
        Assert.Contains("version 3", Assert.Throws<InputException>(() => new Collector().Decoder.Exporters.Load(saved)).Message);
    }

    [Theory]
    [InlineData(0, new long[] { uint.MaxValue - 1, uint.MaxValue, 0, 1 })]
    [InlineData(2, new long[] { 1, 2, 4, 5, 9 })]
    [InlineData(1, new long[] { 5000, 5002, 5001, 5003 })]
    [InlineData(0, new long[] { 900_000, 900_001, 0, 1 })]
    public void Lost_datagrams_are_gaps_and_a_wrap_or_restart_is_not(int gaps, long[] sequences)
    {
        foreach (long sequence in sequences)
        {
            _collector.Send(V5(sequence: sequence));
            _collector.Send(V9(V9Template(Web), sequence: sequence));
            _collector.Send(Ipfix([.. IpfixTemplate(Web), .. Data(Web), .. Data(Web)], 2 * sequence));
        }

        Assert.Equal(3 * gaps, _collector.Counters.SequenceGaps);
    }

    [Fact]
    public void Only_listed_exporters_are_heard()
    {
        var collector = new Collector(new ExportOptions { Exporters = { "2001:db8::/32" } });
        Assert.Equal(ExportFault.NotAllowed, collector.Send(V5()));
        collector.Sender = "2001:db8::7";
        collector.Send(V5());
        Assert.Equal((1, 1, 1), (collector.Flows.Count, collector.Counters.NotAllowed, collector.Counters.Exporters));
    }

    [Theory]
    [InlineData(8, false, 8)]
    [InlineData(-8, false, -8)]
    [InlineData(8, true, 0)]
    public void A_clock_that_is_hours_off_is_counted_and_replaced_by_the_receivers_unless_trusted(
        int hours, bool trusted, int moved)
    {
        var collector = new Collector(new ExportOptions { TrustClocks = trusted }) { Now = Noon + (hours * EventTime.Hour) };
        collector.Send(V5());
        Assert.Equal(
            (Noon + (moved * EventTime.Hour) - (10 * EventTime.Second), 1),
            (collector.Flows[0].Start, collector.Counters.WrongClocks));
    }

    [Fact]
    public void Impossible_times_are_repaired_and_a_flow_of_days_is_left_alone()
    {
        const long Began = (NoonSeconds - 10) * 1000;
        _collector.Send(V5(first: 90_000, last: 89_000));
        _collector.Send(IpfixRecord([.. Web, new(152, Began, 8), new(153, Began + uint.MaxValue - 5, 8)]));
        _collector.Send(IpfixRecord([.. Web, new(152, Began - uint.MaxValue, 8), new(153, Began, 8)]));
        _collector.Send(IpfixRecord([.. Web, new(152, -1, 8), new(153, Began, 8)]));
        Assert.All(_collector.Flows, flow => Assert.Equal((Began * 1000, 0), (flow.Start, flow.Duration)));
        _collector.Send(IpfixRecord([.. Web, new(150, NoonSeconds - (3 * 86_400)), new(151, NoonSeconds)]));
        Assert.Equal((3 * EventTime.Day, 4), (_collector.Flows[4].Duration, _collector.Counters.RepairedTimes));
    }

    [Fact]
    public void Records_before_the_damage_are_kept()
    {
        Assert.Equal(ExportFault.Malformed, _collector.Send([.. V9Record(Web), .. Data(Web)[..^5]]));
        Assert.Equal(ExportFault.Malformed, _collector.Send(V9Record(new Field(1, []))));
        Assert.Equal(ExportFault.Unrecognised, _collector.Send("hello"u8.ToArray()));
        Assert.Equal((1, 2, 1), (_collector.Flows.Count, _collector.Counters.Malformed, _collector.Counters.Unrecognised));
    }

    [Fact]
    public void Past_each_limit_new_state_is_refused_and_known_exporters_are_still_read()
    {
        _collector.Send(V9(V9Template(Web)));
        Assert.Equal(
            ExportFault.OverLimit,
            _collector.Send(V9(V9Template([.. Enumerable.Repeat(Web[0], ExportLimits.FieldsPerTemplate + 1)], 257))));
        for (int i = 0; i < ExportLimits.Exporters + 10; i++)
        {
            _collector.Send(V9(V9Template(Ends, 400 + i)));
            _collector.Send(V9(Set(999, new byte[9000]), domain: i + 1));
        }

        Assert.Equal(
            (ExportLimits.Exporters, ExportLimits.TemplatesPerExporter),
            (_collector.Counters.Exporters, _collector.Counters.Templates));
        Assert.InRange(_collector.Counters.HeldBytes, ExportLimits.HeldBytes - 10_000, ExportLimits.HeldBytes);
        _collector.Send(V9(Data(Web)));
        Assert.Single(_collector.Flows);

        Assert.Equal(ExportFault.OverLimit, _collector.Send(V5()));
        _collector.Now += ExportLimits.Silence + 1;
        Assert.Equal(ExportFault.None, _collector.Send(V5()));
    }

    [Fact]
    public void Every_wrong_setting_is_named()
    {
        var options = new ExportOptions { Exporters = { "router" }, Sampling = { new() { Exporter = "10.0.0.0/33" } } };
        Assert.Collection(
            options.Validate(),
            mistake => Assert.StartsWith("Exporters: 'router'", mistake),
            mistake => Assert.StartsWith("Sampling:0:Exporter", mistake),
            mistake => Assert.StartsWith("Sampling:0:Rate", mistake));
    }
}
