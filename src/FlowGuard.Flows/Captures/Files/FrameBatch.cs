using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>Consecutive frames of a capture, in the buffer into which they were read.</summary>
internal sealed class FrameBatch
{
    /// <summary>As many of Ethernet's shortest frames as a buffer holds, with some to spare.</summary>
    public const int Limit = 4096;

    private Entry[] _entries = new Entry[16];

    public byte[] Buffer { get; set; } = [];

    public int Count { get; private set; }

    /// <summary>The number in the file, from 1, of the first frame.</summary>
    public long FirstNumber { get; private set; }

    public ReadOnlySpan<Entry> Entries => _entries.AsSpan(0, Count);

    public Frame this[int index] => _entries[index].In(Buffer);

    public void Reset(long firstNumber) => (Count, FirstNumber) = (0, firstNumber);

    /// <summary>Adds a frame whose bytes are in <see cref="Buffer"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in Frame frame)
    {
        if (Count == _entries.Length)
            Array.Resize(ref _entries, 2 * Count);
        int offset = frame.Data.IsEmpty
            ? 0
            : (int)Unsafe.ByteOffset(ref MemoryMarshal.GetArrayDataReference(Buffer), ref MemoryMarshal.GetReference(frame.Data));
        _entries[Count++] = new Entry(frame.Time, offset, frame.Data.Length, (uint)frame.WireLength, frame.Link);
    }

    /// <summary>Room for so many more frames, or as many as the limit leaves. <see cref="Keep"/> must follow.</summary>
    public Span<Entry> Room(int frames)
    {
        int end = Math.Min(Limit, Count + frames);
        if (_entries.Length < end)
            Array.Resize(ref _entries, end);
        return _entries.AsSpan(Count..end);
    }

    /// <summary>Adds the first frames of the room.</summary>
    public void Keep(int frames) => Count += frames;

    /// <summary>A frame, by its place in <see cref="Buffer"/>.</summary>
    public readonly record struct Entry(long Time, int Offset, int Length, uint Wire, LinkType Link)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Frame In(ReadOnlySpan<byte> buffer) => new(Time, Link, buffer.Slice(Offset, Length), Wire);
    }
}
