using System.Buffers;
using FlowGuard.Flows;
using FlowGuard.Flows.Sorting;
using ZstdSharp;

namespace FlowGuard.Streams;

/// <summary>
/// A list of flows, each with whether it came late. They take about a third of their size, or a fifth where they are compressed.
/// </summary>
internal sealed class PackedFlows
{
    // Chunks double in size, so that a step with one flow stays small.
    private const int FirstChunk = 256, LargestChunk = 32 << 10, BlockSize = 256 << 10;

    // Keeps up to 32 MB of each size, which is about what one step takes at 100,000 flows a second.
    private static readonly ArrayPool<byte> ChunkPool = ArrayPool<byte>.Create(LargestChunk, maxArraysPerBucket: 1024);
    private static readonly ArrayPool<byte> BlockPool = ArrayPool<byte>.Create(BlockSize, maxArraysPerBucket: 128);
    private static readonly ThreadLocal<Compressor> Compressors = new(() => new Compressor(level: 1));

    // The full chunks, each as it is or compressed into a part of a block.
    private readonly List<(ArraySegment<byte> Content, bool IsCompressed)> _chunks = [];
    private ArraySegment<byte> _room = new([]);
    private byte[] _last = [];
    private Flow _previous;
    private int _filled;

    public delegate void Visitor(in Flow flow, bool late);

    public int Count { get; private set; }

    public long Bytes { get; private set; }

    /// <summary>Adds a flow. Where memory is short, a chunk that it fills is compressed.</summary>
    public void Add(in Flow flow, bool late, bool saveMemory)
    {
        if (!HasRoom(_last, _filled))
            NextChunk(saveMemory && _last.Length == LargestChunk);
        _last[_filled++] = late ? (byte)1 : (byte)0;
        _filled += FlowPacking.Pack(flow, _previous, _last.AsSpan(_filled));
        _previous = flow;
        Count++;
    }

    public void ForEach(Visitor visit)
    {
        Flow flow = default;
        int left = Count;
        using Decompressor? decompressor = _room.Array!.Length > 0 ? new() : null;
        byte[] unpacked = decompressor is null ? [] : new byte[LargestChunk];
        foreach ((ArraySegment<byte> content, bool isCompressed) in _chunks)
        {
            if (isCompressed)
                decompressor!.Unwrap(content, unpacked.AsSpan());
            Visit(isCompressed ? unpacked : content.Array!);
        }

        Visit(_last);

        void Visit(byte[] chunk)
        {
            for (int at = 0; left > 0 && HasRoom(chunk, at); left--)
            {
                bool late = chunk[at++] != 0;
                at += FlowPacking.Unpack(chunk.AsSpan(at), ref flow);
                visit(flow, late);
            }
        }
    }

    /// <summary>Gives back the memory. The list cannot be used afterwards.</summary>
    public void Release()
    {
        foreach ((ArraySegment<byte> content, bool isCompressed) in _chunks.Where(chunk => chunk.Content.Offset == 0))
            (isCompressed ? BlockPool : ChunkPool).Return(content.Array!);
        ChunkPool.Return(_last);
    }

    private static bool HasRoom(byte[] chunk, int at) => chunk.Length - at > FlowPacking.Room;

    private void NextChunk(bool compress)
    {
        if (compress)
        {
            if (_room.Count < Compressor.GetCompressBound(_filled))
            {
                _room = BlockPool.Rent(BlockSize);
                Bytes += _room.Count;
            }

            int length = Compressors.Value!.Wrap(_last.AsSpan(0, _filled), _room.AsSpan());
            _chunks.Add((_room[..length], IsCompressed: true));
            _room = _room[length..];
        }
        else
        {
            if (_filled > 0)
                _chunks.Add((_last, IsCompressed: false));
            _last = ChunkPool.Rent(Math.Clamp(2 * _last.Length, FirstChunk, LargestChunk));
            Bytes += _last.Length;
        }

        _filled = 0;
    }
}
