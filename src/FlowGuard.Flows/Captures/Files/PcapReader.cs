using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>The classic pcap format, in either byte order and time unit.</summary>
internal sealed class PcapReader : CaptureReader
{
    private const uint Microseconds = 0xA1B2C3D4, Nanoseconds = 0xA1B23C4D;

    // Kuznetzov's variant, which home routers still write, has eight more bytes before each packet.
    private const uint Modified = 0xA1B2CD34;
    private const int FileHeader = 24;
    private readonly LinkType _link;
    private readonly bool _nanoseconds;
    private readonly int _recordHeader;

    public PcapReader(ReadWindow window, ReadContext context)
        : base(window, context)
    {
        if (!window.TryPeek(FileHeader, out ReadOnlySpan<byte> header))
            throw Damaged("the capture is cut off inside its file header");
        BigEndian = IsMagic(header.U32(0));
        _nanoseconds = U32(header, 0) == Nanoseconds;
        _recordHeader = U32(header, 0) == Modified ? 24 : 16;
        _link = (LinkType)(ushort)U32(header, 20);
        window.Advance(FileHeader);
    }

    public static bool Recognises(ReadOnlySpan<byte> head) =>
        head.Length >= 4 && (IsMagic(head.U32(0)) || IsMagic(BinaryPrimitives.ReadUInt32LittleEndian(head)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryRead(out Frame frame)
    {
        frame = default;
        if (!Window.TryPeek(_recordHeader, out ReadOnlySpan<byte> header))
            return false;
        uint seconds = U32(header, 0), fraction = U32(header, 4), captured = U32(header, 8), wire = U32(header, 12);
        if (captured > RecordLimit)
            throw TooLong("packet", captured);
        if (wire == 0 && IsUnwritten(header))
            return false;
        if (!Window.TryPeek(_recordHeader + (int)captured, out ReadOnlySpan<byte> record))
            return false;
        Window.Advance(record.Length);
        Frames++;
        long time = (seconds * EventTime.Second) + (_nanoseconds ? fraction / 1000 : fraction);
        frame = new Frame(time, _link, record[_recordHeader..], wire);
        return true;
    }

    private static bool IsMagic(uint value) => value is Microseconds or Nanoseconds or Modified;
}
