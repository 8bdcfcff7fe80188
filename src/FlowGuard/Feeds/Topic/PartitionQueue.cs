using System.Buffers;
using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// One partition's undecoded messages, in pooled batches, between the thread that consumes and the one that detects.
/// </summary>
internal sealed class PartitionQueue(int partition, long capacity)
{
    private const int BatchSize = 64 * 1024;
    private const int EndMark = -1;
    private const int MostGaps = 10_000;
    private static readonly int HeaderSize = Unsafe.SizeOf<Header>();

    // The shared pool keeps too few arrays for a full queue, and those it drops are old enough to wait long for collection.
    private static readonly ArrayPool<byte> Pool = ArrayPool<byte>.Create(BatchSize, maxArraysPerBucket: 512);

    private readonly ConcurrentQueue<ArraySegment<byte>> _batches = new();
    private readonly ArrayBufferWriter<byte> _filling = new();
    private ArraySegment<byte> _unread;
    private long _bytes;

    public int Partition => partition;

    /// <summary>The offset after the last message taken; negative until it is known.</summary>
    public long Next { get; private set; } = -1;

    /// <summary>The offset after the last message added.</summary>
    public long Expected { get; private set; }

    /// <summary>The runs of offsets that the brokers passed over. Whoever finds out why removes them.</summary>
    public ConcurrentQueue<(long From, long To)> Gaps { get; } = new();

    public bool IsPaused { get; set; }

    public long Bytes => Volatile.Read(ref _bytes);

    public bool IsFull => Bytes >= capacity;

    public bool IsHalfEmpty => Bytes <= capacity / 2;

    public bool IsEmpty => _unread.Count == 0 && _batches.IsEmpty;

    public void StartAt(long offset) => Next = Expected = offset;

    /// <summary>Whether an offset has been added already, as after the partition's log was cut short or replaced.</summary>
    public bool HasPassed(long offset) => offset < Expected;

    /// <summary>Returns whether a batch was handed over.</summary>
    public bool Add(long offset, long timestamp, ReadOnlySpan<byte> message)
    {
        bool handedOver = _filling.WrittenCount + HeaderSize + message.Length > BatchSize && HandOver();
        WriteHeader(new(offset, timestamp, message.Length));
        _filling.Write(message);
        return handedOver;
    }

    /// <summary>Notes where the partition ends, which is past its last message where transaction markers follow that.</summary>
    public void AddEnd(long offset) => WriteHeader(new(offset, 0, EndMark));

    /// <summary>Makes what was added visible to the other thread, and says whether there was any.</summary>
    public bool HandOver()
    {
        if (_filling.WrittenCount == 0)
            return false;
        byte[] batch = Pool.Rent(_filling.WrittenCount);
        _filling.WrittenSpan.CopyTo(batch);
        Interlocked.Add(ref _bytes, batch.Length);
        _batches.Enqueue(new(batch, 0, _filling.WrittenCount));
        _filling.ResetWrittenCount();
        return true;
    }

    /// <summary>The message is valid until the next call.</summary>
    public bool TryTake(out ReadOnlySpan<byte> message, out long timestamp)
    {
        while (_unread.Count > 0 || NextBatch())
        {
            ReadOnlySpan<byte> rest = _unread;
            (long offset, timestamp, int length) = MemoryMarshal.Read<Header>(rest);
            _unread = _unread[(HeaderSize + Math.Max(length, 0))..];
            Next = length == EndMark ? offset : offset + 1;
            if (length != EndMark)
            {
                message = rest.Slice(HeaderSize, length);
                return true;
            }
        }

        message = default;
        timestamp = 0;
        return false;
    }

    private void WriteHeader(Header header)
    {
        // Where there are too many, those of one offset go: each transaction leaves such a gap.
        if (header.Offset > Expected && Gaps.Count < (header.Offset == Expected + 1 ? MostGaps / 2 : MostGaps))
            Gaps.Enqueue((Expected, header.Offset));
        Expected = header.Length == EndMark ? header.Offset : header.Offset + 1;
        _filling.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<Header>(in header)));
    }

    private bool NextBatch()
    {
        if (_unread.Array is { } spent)
        {
            Interlocked.Add(ref _bytes, -spent.Length);
            Pool.Return(spent);
        }

        return _batches.TryDequeue(out _unread);
    }

    private readonly record struct Header(long Offset, long Timestamp, int Length);
}
