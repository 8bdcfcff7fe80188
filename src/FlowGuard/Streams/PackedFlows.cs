using System.Buffers;
using FlowGuard.Flows;
using FlowGuard.Flows.Sorting;
using ZstdSharp;

namespace FlowGuard.Streams;

/// <summary>
/// A list of flows. They take about a third of their size, or a fifth where they are compressed.
/// Most of a long list is in a temporary file, if one can be written.
/// </summary>
/// <param name="folder">Where that file goes; null for the temporary folder.</param>
internal sealed class PackedFlows(string? folder = null) : IDisposable
{
    // Chunks double in size, so that a step with one flow stays small.
    private const int FirstChunk = 256, LargestChunk = 32 << 10, BlockSize = 256 << 10;

    // About 100,000 flows. Smaller steps need no file, so that a long lateness does not open thousands.
    private const int SpillFrom = 2 << 20;

    // Each keeps about what one step takes of it.
    private static readonly ArrayPool<byte> ChunkPool = ArrayPool<byte>.Create(LargestChunk, SpillFrom / LargestChunk);
    private static readonly ArrayPool<byte> BlockPool = ArrayPool<byte>.Create(BlockSize, 2 * SpillFrom / BlockSize);
    private static readonly ThreadLocal<Compressor> Compressors = new(() => new Compressor(level: 1));

    private readonly List<Chunk> _chunks = [];
    private readonly List<byte[]> _blocks = [];
    private readonly SpillFile _file = new(folder);
    private ArraySegment<byte> _room = new([]);
    private byte[] _last = [];
    private Flow _previous;
    private int _filled;
    private bool _canSpill = true;

    public delegate void Visitor(in Flow flow);

    public int Count { get; private set; }

    /// <summary>In memory and in the file.</summary>
    public long Bytes { get; private set; }

    public long BytesInFile { get; private set; }

    /// <summary>Adds a flow. Where memory is short, a chunk that it fills is compressed.</summary>
    public void Add(in Flow flow, bool saveMemory)
    {
        if (!HasRoom(_last, _filled))
            NextChunk(saveMemory && _last.Length == LargestChunk);
        _filled += FlowPacking.Pack(flow, _previous, _last.AsSpan(_filled));
        _previous = flow;
        Count++;
    }

    public void ForEach(Visitor visit)
    {
        Flow flow = default;
        int left = Count;
        using Decompressor? decompressor = _blocks.Count > 0 ? new() : null;
        byte[] unpacked = decompressor is null ? [] : new byte[LargestChunk];
        byte[] read = BytesInFile == 0 ? [] : new byte[Compressor.GetCompressBound(LargestChunk)];
        foreach (Chunk chunk in _chunks)
        {
            Span<byte> content = (chunk.Array ?? read).AsSpan(chunk.Array is null ? 0 : (int)chunk.Offset, chunk.Length);
            if (chunk.Array is null)
                _file.Read(chunk.Offset, content);
            if (chunk.IsCompressed)
                decompressor!.Unwrap(content, unpacked);
            Visit(chunk.IsCompressed ? unpacked : chunk.Array!);
        }

        Visit(_last);

        void Visit(byte[] chunk)
        {
            for (int at = 0; left > 0 && HasRoom(chunk, at); left--)
            {
                at += FlowPacking.Unpack(chunk.AsSpan(at), ref flow);
                visit(flow);
            }
        }
    }

    /// <summary>Gives back the memory and the file. Call it only once.</summary>
    public void Dispose()
    {
        foreach (Chunk chunk in _chunks.Where(chunk => !chunk.IsCompressed))
            ChunkPool.Return(chunk.Array!);
        ChunkPool.Return(_last);
        _blocks.ForEach(block => BlockPool.Return(block));
        _file.Dispose();
    }

    private static bool HasRoom(byte[] chunk, int at) => chunk.Length - at > FlowPacking.Room;

    private void NextChunk(bool compress)
    {
        if (compress)
        {
            _chunks.Add(Compress());
        }
        else
        {
            if (_filled > 0)
                _chunks.Add(new Chunk(_last, 0, _filled, IsCompressed: false));
            _last = ChunkPool.Rent(Math.Clamp(2 * _last.Length, FirstChunk, LargestChunk));
            Bytes += _last.Length;
        }

        _filled = 0;
    }

    private Chunk Compress()
    {
        if (_room.Count < Compressor.GetCompressBound(_filled))
        {
            _blocks.Add(BlockPool.Rent(BlockSize));
            _room = _blocks[^1];
            Bytes += _room.Count;
        }

        ArraySegment<byte> content = _room[..Compressors.Value!.Wrap(_last.AsSpan(0, _filled), _room.AsSpan())];
        if (Bytes >= SpillFrom && TrySpill(content) is { } offset)
            return new Chunk(null, offset, content.Count, IsCompressed: true);
        _room = _room[content.Count..];
        return new Chunk(content.Array, content.Offset, content.Count, IsCompressed: true);
    }

    // Where the folder is missing, read-only or full, the flows stay in memory.
    private long? TrySpill(ReadOnlySpan<byte> content)
    {
        if (!_canSpill)
            return null;
        try
        {
            long offset = _file.Append(content);
            Bytes += content.Length;
            BytesInFile += content.Length;
            return offset;
        }
        catch (InputException)
        {
            _canSpill = false;
            return null;
        }
    }

    // A full chunk, in an array or else in the file.
    private readonly record struct Chunk(byte[]? Array, long Offset, int Length, bool IsCompressed);
}
