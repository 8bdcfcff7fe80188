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
    private const int FileHeader = 24, ShortHeader = 16, CapturedAt = 8, WireAt = 12;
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
        _recordHeader = U32(header, 0) == Modified ? ShortHeader + 8 : ShortHeader;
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
        frame = new Frame(TimeOf(record), _link, record[_recordHeader..], U32(record, WireAt));
        return true;
    }

    protected override void Fill(FrameBatch batch)
    {
        ReadOnlySpan<byte> bytes = Window.Buffer.AsSpan(0, Window.Offset + Window.Available);
        (int count, int end) = Find(bytes, Window.Offset, batch.Room(Window.Available / _recordHeader));
        batch.Keep(count);
        Window.Advance(end - Window.Offset);
        Frames += count;
    }

    private static bool IsMagic(uint value) => value is Microseconds or Nanoseconds or Modified;

    // Only one core at a time can find where frames begin, so this keeps its place in a register. It leaves a record
    // that is unwritten or not whole to begin the next batch.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private (int Count, int End) Find(ReadOnlySpan<byte> bytes, int at, Span<FrameBatch.Entry> room)
    {
        int count = 0;
        for (; count < room.Length && bytes.Length - at >= _recordHeader; count++)
        {
            ReadOnlySpan<byte> header = bytes.Slice(at, ShortHeader);
            uint captured = U32(header, CapturedAt);
            int data = at + _recordHeader;
            if (captured > (uint)(bytes.Length - data) || (captured == 0 && IsUnwritten(bytes[at..data])))
                break;
            room[count] = new(TimeOf(header), data, (int)captured, U32(header, WireAt), _link);
            at = data + (int)captured;
        }

        return (count, at);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long TimeOf(ReadOnlySpan<byte> header) =>
        (U32(header, 0) * EventTime.Second) + (_nanoseconds ? U32(header, 4) / 1000 : U32(header, 4));
}
