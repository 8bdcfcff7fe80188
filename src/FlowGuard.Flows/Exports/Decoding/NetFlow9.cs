using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>NetFlow version 9 (RFC 3954).</summary>
internal sealed class NetFlow9(SetDecoder sets) : IExportProtocol
{
    private const int HeaderLength = 20;

    public ExportProtocol Protocol => ExportProtocol.NetFlow9;

    // The header has no length, so the first set must look right too: one DNS query in 65,536 starts with a 9.
    public uint? DomainOf(ReadOnlySpan<byte> datagram) =>
        datagram is [0, 9, 0, ..] or [0, 9, _, not 0, ..]
        && (datagram.Length == HeaderLength || StartsWithSet(datagram.After(HeaderLength)))
            ? datagram.U32(16)
            : null;

    public bool Decode(ReadOnlySpan<byte> datagram, Exporter exporter)
    {
        var clock = new ExportClock(datagram.U32(8) * EventTime.Second, datagram.U32(4));
        exporter.CheckClock(clock.Time);
        exporter.CheckSequence(datagram.U32(12), 1);
        return sets.Decode(datagram[HeaderLength..], exporter, clock, out _);
    }

    private static bool StartsWithSet(ReadOnlySpan<byte> sets) =>
        sets.Length >= 4 && sets.U16(0) is <= 1 or >= Template.FirstId && sets.U16(2) >= 4 && sets.U16(2) <= sets.Length;
}
