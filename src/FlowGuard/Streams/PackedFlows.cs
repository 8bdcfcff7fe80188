using System.Buffers;
using FlowGuard.Flows;
using FlowGuard.Flows.Sorting;

namespace FlowGuard.Streams;

/// <summary>A list of flows at about two fifths of their size, each with whether it came late.</summary>
internal sealed class PackedFlows
{
    // Chunks double in size, so that a step with one flow stays small.
    private const int FirstChunk = 256, LargestChunk = 256 << 10;

    // Keeps up to 64 MB of the largest chunks, which is more than one step takes at 100,000 flows a second.
    private static readonly ArrayPool<byte> Pool = ArrayPool<byte>.Create(LargestChunk, maxArraysPerBucket: 256);

    private readonly List<byte[]> _chunks = [];
    private byte[] _last = [];
    private Flow _previous;
    private int _filled;

    public delegate void Visitor(in Flow flow, bool late);

    public int Count { get; private set; }

    public long Bytes { get; private set; }

    public void Add(in Flow flow, bool late)
    {
        if (!HasRoom(_last, _filled))
        {
            _last = Pool.Rent(Math.Clamp(2 * _last.Length, FirstChunk, LargestChunk));
            _chunks.Add(_last);
            _filled = 0;
            Bytes += _last.Length;
        }

        _last[_filled++] = late ? (byte)1 : (byte)0;
        _filled += FlowPacking.Pack(flow, _previous, _last.AsSpan(_filled));
        _previous = flow;
        Count++;
    }

    public void ForEach(Visitor visit)
    {
        Flow flow = default;
        int left = Count;
        foreach (byte[] chunk in _chunks)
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
    public void Release() => _chunks.ForEach(chunk => Pool.Return(chunk));

    private static bool HasRoom(byte[] chunk, int at) => chunk.Length - at > FlowPacking.Room;
}
