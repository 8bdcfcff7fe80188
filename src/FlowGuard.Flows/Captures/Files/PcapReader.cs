using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>The classic pcap format, in either byte order and time unit.</summary>
internal sealed class PcapReader : CaptureReader
{
    private const uint Microseconds = 0xA1B2C3D4, Nanoseconds = 0xA1B23C4D;

    // Kuznetzov's variant, which home routers still write, has eight more bytes before each packet.
    private const uint Modified = 0xA1B2CD34;
    private const int FileHeader = 24, ShortHeader = 16;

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
        if (!Window.TryPeek(_recordHeader, out ReadOnlySpan<byte> bytes))
            return false;
        var header = Header.Read(bytes, BigEndian, _nanoseconds);
        if (header.Captured > RecordLimit)
            throw TooLong("packet", header.Captured);
        if (IsUnwritten(bytes) || !Window.TryPeek(_recordHeader + (int)header.Captured, out ReadOnlySpan<byte> record))
            return false;
        Window.Advance(record.Length);
        Frames++;
        frame = new Frame(header.Time, _link, record[_recordHeader..], header.Wire);
        return true;
    }

    protected override void Fill(FrameBatch batch)
    {
        ReadOnlySpan<byte> bytes = Window.Buffer.AsSpan(0, Window.Offset + Window.Available);
        (int count, int end) = Find(bytes, Window.Offset, batch.Room(Window.Available / _recordHeader));
        batch.Keep(count);
        Window.Advance(end - Window.Offset);
        Frames += count;
        base.Fill(batch);
    }

    private static bool IsMagic(uint value) => value is Microseconds or Nanoseconds or Modified;

    // Only one core at a time can find where frames begin, so this calls nothing and keeps all in registers. It leaves a
    // record that is empty, unwritten or not whole to the general way.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private (int Count, int End) Find(ReadOnlySpan<byte> bytes, int at, Span<FrameBatch.Entry> room)
    {
        int count = 0, headerSize = _recordHeader;
        for (; count < room.Length && bytes.Length - at >= headerSize; count++)
        {
            var header = Header.Read(bytes.Slice(at, ShortHeader), BigEndian, _nanoseconds);
            int data = at + headerSize;
            if (header.Captured - 1 >= (uint)(bytes.Length - data))
                break;
            room[count] = new(header.Time, data, (int)header.Captured, header.Wire, _link);
            at = data + (int)header.Captured;
        }

        return (count, at);
    }

    private readonly record struct Header(long Time, uint Captured, uint Wire)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static Header Read(ReadOnlySpan<byte> bytes, bool bigEndian, bool nanoseconds)
        {
            ReadOnlySpan<uint> words = MemoryMarshal.Cast<byte, uint>(bytes[..ShortHeader]);
            (uint seconds, uint fraction, uint captured, uint wire) = (words[0], words[1], words[2], words[3]);
            if (bigEndian == BitConverter.IsLittleEndian)
                (seconds, fraction, captured, wire) = (Swap(seconds), Swap(fraction), Swap(captured), Swap(wire));
            return new((seconds * EventTime.Second) + (nanoseconds ? fraction / 1000 : fraction), captured, wire);

            static uint Swap(uint word) => BinaryPrimitives.ReverseEndianness(word);
        }
    }
}
