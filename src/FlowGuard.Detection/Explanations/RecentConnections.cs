using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>What is recorded of a connection.</summary>
internal readonly struct ConnectionRecord(in Connection connection, bool isLearning)
{
    public readonly Address Source = connection.Seen.Source, Destination = connection.Seen.Destination;
    public readonly long Start = connection.Flow.Start;
    public readonly float Bytes = connection.Flow.Bytes, ReplyBytes = connection.Flow.ReplyBytes;
    public readonly Service Service = connection.Service, Class = connection.Class;
    public readonly PeerName? Name = connection.Name;
    public readonly Familiarity Familiarity = connection.Familiarity;
    public readonly Shape Shape = connection.Shape;
    public readonly Direction Direction = connection.Direction;
    public readonly bool HasBytes = connection.Flow.Has(FlowFields.Bytes), IsLearning = isLearning;

    /// <summary>As much of the connection as its symbol depends on.</summary>
    public Connection Restore()
    {
        var flow = new Flow
        {
            Start = Start,
            Source = Source,
            Destination = Destination,
            Bytes = (long)Bytes,
            ReplyBytes = (long)ReplyBytes,
            Known = HasBytes ? FlowFields.Bytes : default,
        };
        return new([flow], 0)
        {
            Service = Service,
            Class = Class,
            Familiarity = Familiarity,
            Shape = Shape,
            Direction = Direction,
        };
    }
}

/// <summary>The latest connections of all hosts, so that a host has a past when it first draws attention.</summary>
/// <param name="limit">A power of two. Each takes 72 bytes.</param>
internal sealed class RecentConnections(int limit)
{
    private const int FirstSize = 1024;

    private ConnectionRecord[] _ring = new ConnectionRecord[Math.Min(limit, FirstSize)];
    private int _next;
    private bool _hasWrapped;

    /// <summary>These come before <see cref="Newer"/>, and both are in the order of their arrival.</summary>
    public ReadOnlySpan<ConnectionRecord> Older => _hasWrapped ? _ring.AsSpan(_next) : [];

    public ReadOnlySpan<ConnectionRecord> Newer => _ring.AsSpan(0, _next);

    /// <summary>The place for the next record.</summary>
    public ref ConnectionRecord Next()
    {
        if (_next == _ring.Length)
        {
            if (_ring.Length < limit)
                Array.Resize(ref _ring, 2 * _ring.Length);
            else
                (_next, _hasWrapped) = (0, true);
        }

        return ref _ring[_next++];
    }
}
