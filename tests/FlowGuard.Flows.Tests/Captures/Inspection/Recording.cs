using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Naming;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

/// <summary>Raw IP packets between one client and one server, a millisecond apart, and the names that they give.</summary>
internal sealed class Recording(int port = 443)
{
    public const int ClientPort = 40000;

    // So that the client's sequence numbers wrap round.
    private const uint First = uint.MaxValue - 10;

    public List<(long Time, byte[] Bytes)> Packets { get; } = [];

    public long Time { get; set; } = CaptureFile.Noon;

    public List<string> Warnings { get; } = [];

    public static NameRecord[] NamesAmong(IEnumerable<Flow> records) =>
        [.. records.Where(flow => flow.IsName).Select(flow => NameRecord.Of(flow))];

    public static byte[] Segment(int from, int to, TcpBits flags, long sequence, long acknowledged, byte[] payload) =>
    [
        .. U16(from), .. U16(to), .. U32(sequence), .. U32(acknowledged), 0x60, (byte)flags, .. new byte[6], 1, 1, 1, 1,
        .. payload,
    ];

    public Recording Add(byte[] packet, int cut = 0)
    {
        Packets.Add((Time, packet[..^cut]));
        Time += EventTime.Millisecond;
        return this;
    }

    public Recording Syn(params byte[] payload) => Add(V4(6, Segment(ClientPort, port, TcpBits.Syn, First - 1, 0, payload)));

    public Recording SynAck() => Add(V4(6, Segment(port, ClientPort, TcpBits.Syn | TcpBits.Ack, 499, First, []), Server, Client));

    public Recording Open() => Syn().SynAck().Send([]);

    public Recording Send(byte[] payload, int at = 0, int cut = 0) =>
        Add(V4(6, Segment(ClientPort, port, TcpBits.Ack, First + at, 500, payload)), cut);

    public Recording Receive(byte[] payload, int at = 0, int cut = 0) =>
        Add(V4(6, Segment(port, ClientPort, TcpBits.Ack, 500 + at, First, payload), Server, Client), cut);

    public Recording SendUdp(byte[] payload, int cut = 0) => Add(V4(17, Udp(ClientPort, port, payload)), cut);

    public Recording ReceiveUdp(byte[] payload, int cut = 0) => Add(V4(17, Udp(port, ClientPort, payload), Server, Client), cut);

    /// <summary>The flows and names that a live capture would give.</summary>
    public List<Flow> OneByOne(LinkType link = LinkType.Raw)
    {
        List<Flow> live = [];
        void Take(in Flow flow) => live.Add(flow);
        var meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default, Take, new NameInspector(Take, Warnings.Add));
        foreach ((long time, byte[] bytes) in Packets)
            meter.Add(new Frame(time, link, bytes, bytes.Length));
        meter.Flush();
        return live;
    }

    /// <summary>The records, which must be the same from a file as packet by packet, and leave the flows as they are.</summary>
    public NameRecord[] Names(LinkType link = LinkType.Raw)
    {
        List<Flow> live = OneByOne(link);
        var format = new CaptureFile();
        IEnumerable<byte> blocks = Packets.SelectMany(sent => format.Packet(0, sent.Time, sent.Bytes));
        byte[] file = [.. format.Section(), .. format.Interface(link), .. blocks];
        Assert.Equal(live.Order(), CaptureFile.ReadWithNames(file).Records.Order());
        Assert.Equal(
            live.Where(flow => !flow.IsName).Order(), CaptureFile.ReadWithNames(file, new() { Names = false }).Records.Order());
        return NamesAmong(live);
    }

    /// <summary>Each record's source and name.</summary>
    public string Summary() => string.Join(", ", Names().Select(record => $"{record.Source} {record.Name}".TrimEnd()));
}
