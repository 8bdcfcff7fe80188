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
    private int _used, _pieceCount;

    public Memory<Connection> Take(int count)
    {
        if (_used + count > _connections.Length)
            _connections = new Connection[(_used + count) * 5 / 4];
        _used += count;
        return _connections.AsMemory(_used - count, count);
    }

    /// <summary>Returns where the piece is kept.</summary>
    public (Flow[] Flows, int Place) Keep(in Flow piece)
    {
        if (_pieceCount == _pieces.Length)
            _pieces = new Flow[2 * _pieceCount];
        _pieces[_pieceCount] = piece;
        return (_pieces, _pieceCount++);
    }

    public void Clear() => _used = _pieceCount = 0;
}
