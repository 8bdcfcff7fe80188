using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Room for the connections of one or more steps, and for the minutes of long flows that they refer to. Where an array is
/// outgrown, what was handed out keeps the one that it is in.
/// </summary>
internal sealed class ConnectionBuffer
{
    private Connection[] _connections = new Connection[64];
    private Flow[] _pieces = new Flow[16];
    private int _pieceCount;

    public int Count { get; private set; }

    /// <param name="count">The most connections that there will be.</param>
    /// <param name="pieces">About how many flows will be kept for them.</param>
    public Memory<Connection> Take(int count, int pieces)
    {
        MakeRoom(pieces);
        if (Count + count > _connections.Length)
            _connections = new Connection[(Count + count) * 5 / 4];
        Count += count;
        return _connections.AsMemory(Count - count, count);
    }

    /// <summary>Frees the end of what was last taken.</summary>
    public void GiveBack(int count) => Count -= count;

    /// <summary>Keeps some flows side by side, and returns where the last one is.</summary>
    public (Flow[] Flows, int Place) Keep(params ReadOnlySpan<Flow> pieces)
    {
        MakeRoom(pieces.Length);
        pieces.CopyTo(_pieces.AsSpan(_pieceCount));
        _pieceCount += pieces.Length;
        return (_pieces, _pieceCount - 1);
    }

    public void Clear() => Count = _pieceCount = 0;

    private void MakeRoom(int pieces)
    {
        if (_pieceCount + pieces > _pieces.Length)
            _pieces = GC.AllocateUninitializedArray<Flow>((_pieceCount + pieces) * 3 / 2);
    }
}
