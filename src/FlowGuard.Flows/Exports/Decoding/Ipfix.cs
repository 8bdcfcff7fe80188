using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>IPFIX (RFC 7011).</summary>
internal sealed class Ipfix(SetDecoder sets) : IExportProtocol
{
    private const int HeaderLength = 16;

    public ExportProtocol Protocol => ExportProtocol.Ipfix;

    public uint? DomainOf(ReadOnlySpan<byte> datagram) => MessageLength(datagram) > 0 ? datagram.U32(12) : null;

    // A datagram normally holds one message, but senders that buffer a stream put in several.
    public bool Decode(ReadOnlySpan<byte> datagram, Exporter exporter)
    {
        bool sound = true;
        for (; DomainOf(datagram) == exporter.Id.Domain; datagram = datagram[MessageLength(datagram)..])
        {
            var clock = new ExportClock(datagram.U32(4) * EventTime.Second, Uptime: null);
            exporter.CheckClock(clock.Time);
            sound &= sets.Decode(datagram[HeaderLength..MessageLength(datagram)], exporter, clock, out int? records);
            exporter.CheckSequence(datagram.U32(8), records);
        }

        return sound && !datagram.ContainsAnyExcept((byte)0);
    }

    private static int MessageLength(ReadOnlySpan<byte> data) =>
        data is [0, 10, _, _, ..] && data.U16(2) >= HeaderLength && data.U16(2) <= data.Length ? data.U16(2) : 0;
}
