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
    private const int FileHeader = 24, CapturedAt = 8;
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
        uint captured = U32(header, CapturedAt);
        if (captured > RecordLimit)
            throw TooLong("packet", captured);
        if (IsUnwritten(header) || !Window.TryPeek(_recordHeader + (int)captured, out ReadOnlySpan<byte> record))
            return false;
        Window.Advance(record.Length);
        Frames++;
        frame = FrameOf(record);
        return true;
    }

    // Only one core at a time can find where frames begin, so this keeps its place in a register. It leaves a record that is
    // unwritten or not whole to begin the next batch.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void Fill(FrameBatch batch)
    {
        Window.TryPeek(Window.Available, out ReadOnlySpan<byte> rest);
        (int header, int before) = (_recordHeader, batch.Count);
        while (rest.Length >= header && batch.Count < FrameBatch.Limit)
        {
            uint captured = U32(rest, CapturedAt);
            if (captured > rest.Length - header || (captured == 0 && IsUnwritten(rest[..header])))
                break;
            batch.Add(FrameOf(rest[..(header + (int)captured)]));
            rest = rest[(header + (int)captured)..];
        }

        Window.Advance(Window.Available - rest.Length);
        Frames += batch.Count - before;
    }

    private static bool IsMagic(uint value) => value is Microseconds or Nanoseconds or Modified;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame FrameOf(ReadOnlySpan<byte> record)
    {
        uint seconds = U32(record, 0), fraction = U32(record, 4), wire = U32(record, 12);
        long time = (seconds * EventTime.Second) + (_nanoseconds ? fraction / 1000 : fraction);
        return new Frame(time, _link, record[_recordHeader..], wire);
    }
}
