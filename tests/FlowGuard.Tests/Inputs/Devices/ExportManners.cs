using FlowGuard.Flows;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Exports.Decoding;
using Field = (int Id, byte[] Value);

namespace FlowGuard.Tests.Inputs.Devices;

/// <summary>Tells connections in IPFIX, with the habits of common routers and firewalls.</summary>
internal static class ExportManners
{
    private const int Created = 1, Deleted = 2, Denied = 3, Updated = 5, FirewallEvent = 233, Reverse = 0x8000;
    private static readonly Address Wan = Address.Parse("192.0.2.254");
    private static readonly Subnet Inside = Subnet.Parse("10.0.0.0/8");

    public static Dictionary<string, Func<Flow, IEnumerable<Record>>> All { get; } = new()
    {
        ["a router"] = flow => flow.Halves().Select(half => OneWay(half, half.TcpFlags)),
        ["no flags"] = flow => flow.Halves().Select(half => new Record(half, [.. Counters(half)])),
        ["out counters that repeat"] = flow => flow.Halves().Select(half =>
            new Record(half, [.. Counters(half), Number(23, half.Bytes), Number(24, half.Packets)])),
        ["MikroTik behind NAT"] = flow => flow.Halves().Select(half => Translated(flow, OneWay(half, FirstFlags(flow, half)))),
        ["Palo Alto"] = PaloAlto,
        ["Cisco ASA"] = Asa,
        ["running totals"] = flow => flow.RunningTotals().Select(report => new Record(report.SoFar,
        [
            Number(85, report.SoFar.Bytes), Number(86, report.SoFar.Packets), Number(Reverse | 85, report.SoFar.ReplyBytes),
            Number(Reverse | 86, report.SoFar.ReplyPackets), .. BothFlags(report.SoFar), Number(136, report.IsLast ? 3 : 2),
        ])),
        ["lower address first"] = flow => flow.Pieces().Select(piece => TwoWay(LowerFirst(piece))),
        ["biflowDirection"] = flow => flow.Pieces().Select(piece =>
            TwoWay(LowerFirst(piece)).With(Number(239, piece.Source <= piece.Destination ? 1 : 2))),
        ["two routers on one path"] = flow => flow.Halves().SelectMany(half => new[]
        {
            OneWay(half, half.TcpFlags),
            OneWay(half with { Start = half.Start + (300 * EventTime.Millisecond) }, half.TcpFlags) with { Sender = 2 },
        }),
    };

    public static List<Flow> SendAndDecode(string device, Flow[] traffic)
    {
        List<Flow> flows = [];
        var decoder = new ExportDecoder(new() { TrustClocks = true }, TunnelMode.Inner, (in Flow flow) => flows.Add(flow));
        foreach (Record record in traffic.SelectMany(All[device]).OrderBy(record => record.Flow.End()))
        {
            Assert.Equal(ExportFault.None,
                decoder.Decode(Address.FromV4(0x0AFF0000 + record.Sender), 2055, Datagram(record), record.Flow.End()));
        }

        return flows;
    }

    private static Field Number(int id, long value) => (id, BigEndian(value, 8));

    private static byte[] BigEndian(long value, int length) => [.. BitConverter.GetBytes(value).Take(length).Reverse()];

    private static Field Host(int idV4, int idV6, Address address)
    {
        byte[] bytes = new byte[16];
        return (address.IsV4 ? idV4 : idV6, bytes[..address.WriteBytes(bytes)]);
    }

    private static Field[] Counters(Flow flow) => [Number(1, flow.Bytes), Number(2, flow.Packets)];

    private static Field[] BothFlags(Flow flow) => [Number(6, (int)flow.TcpFlags), Number(Reverse | 6, (int)flow.ReplyTcpFlags)];

    private static Record OneWay(Flow half, TcpBits flags) => new(half, [.. Counters(half), Number(6, (int)flags)]);

    private static Record TwoWay(Flow flow) => new(
        flow, [.. Counters(flow), Number(Reverse | 1, flow.ReplyBytes), Number(Reverse | 2, flow.ReplyPackets),
            .. BothFlags(flow)]);

    private static Flow LowerFirst(Flow flow) => flow.Source <= flow.Destination ? flow : flow.Reversed();

    private static TcpBits FirstFlags(Flow flow, Flow half) =>
        (half.TcpFlags & TcpBits.Syn) == 0 ? half.TcpFlags & (TcpBits.Ack | TcpBits.Rst)
        : half.Source == flow.Source ? TcpBits.Syn
        : TcpBits.Syn | TcpBits.Ack;

    // What comes from outside is addressed to the router.
    private static Record Translated(Flow connection, Record record)
    {
        Flow half = record.Flow;
        if (!half.Source.IsV4)
            return record;
        bool crosses = Inside.Contains(connection.Source) != Inside.Contains(connection.Destination);
        bool inbound = crosses && Inside.Contains(half.Destination);
        return (record with { Flow = inbound ? half with { Destination = Wan } : half }).With(
            Host(225, 0, crosses && !inbound ? Wan : half.Source), Host(226, 0, half.Destination),
            Number(227, half.SourcePort), Number(228, half.DestinationPort));
    }

    // The first packet has a record of its own.
    private static IEnumerable<Record> PaloAlto(Flow flow)
    {
        Flow first = flow with { Duration = 0, Packets = 1, Bytes = Math.Min(flow.Bytes, 40) };
        if (flow.Packets == 1)
            first.Bytes = flow.Bytes;
        yield return OneWay(first, flow.TcpFlags & TcpBits.Syn).With(Number(FirewallEvent, flow.IsBlocked() ? Denied : Created));
        foreach (Flow half in (flow with { Packets = flow.Packets - 1, Bytes = flow.Bytes - first.Bytes }).Halves())
            yield return OneWay(half, half.TcpFlags).With(Number(FirewallEvent, half.End() < flow.End() ? Updated : Deleted));
    }

    // Updates hold what is new, and the teardown holds it all again.
    private static IEnumerable<Record> Asa(Flow flow)
    {
        yield return new Record(flow with { Duration = 0 }, [Number(FirewallEvent, flow.IsBlocked() ? Denied : Created)]);
        if (flow.IsBlocked())
            yield break;
        foreach (Flow piece in flow.Pieces())
            yield return Event(piece with { Start = flow.Start, Duration = piece.End() - flow.Start }, Updated);
        yield return Event(flow, Deleted);

        static Record Event(Flow flow, int kind) => new(flow,
        [
            Number(FirewallEvent, kind), Number(231, flow.Bytes), Number(232, flow.ReplyBytes), Number(298, flow.Packets),
            Number(299, flow.ReplyPackets),
        ]);
    }

    // Each datagram brings its own template.
    private static byte[] Datagram(Record record)
    {
        const int ReverseEnterprise = 29305, Template = 256;
        Flow flow = record.Flow;
        Field[] fields =
        [
            Host(8, 27, flow.Source), Host(12, 28, flow.Destination), Number(4, flow.Protocol),
            .. IpProtocol.IsIcmp(flow.Protocol)
                ? new[] { Number(32, (flow.SourcePort << 8) | flow.DestinationPort) }
                : [Number(7, flow.SourcePort), Number(11, flow.DestinationPort)],
            Number(152, flow.Start / EventTime.Millisecond), Number(153, flow.End() / EventTime.Millisecond), .. record.Fields,
        ];
        byte[] specifiers = [.. fields.SelectMany(field => (byte[])
        [
            .. BigEndian(field.Id, 2), .. BigEndian(field.Value.Length, 2),
            .. field.Id >= Reverse ? BigEndian(ReverseEnterprise, 4) : [],
        ])];
        byte[] sets =
        [
            .. Set(2, [.. BigEndian(Template, 2), .. BigEndian(fields.Length, 2), .. specifiers]),
            .. Set(Template, [.. fields.SelectMany(field => field.Value)]),
        ];
        return [0, 10, .. BigEndian(16 + sets.Length, 2), .. BigEndian(flow.End() / EventTime.Second, 4), .. new byte[8],
            .. sets];

        static byte[] Set(int id, byte[] body) => [.. BigEndian(id, 2), .. BigEndian(4 + body.Length, 2), .. body];
    }

    /// <summary>The addresses, ports and times of a flow, and further fields.</summary>
    public sealed record Record(Flow Flow, Field[] Fields, uint Sender = 1)
    {
        public Record With(params Field[] more) => this with { Fields = [.. Fields, .. more] };
    }
}
