using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>
/// Bounds the open connections by closing the one that has been idle longest. Kestrel's own limit refuses the newest, so idle
/// connections would keep a health probe out.
/// </summary>
internal sealed class ConnectionLimit
{
    private const int MostConnections = 256;

    // The idlest comes first.
    private readonly LinkedList<ConnectionContext> _open = [];

    /// <summary>Puts the request's connection last in the line to be closed.</summary>
    public static void NoteRequest(HttpContext context) => context.Features.Get<Place>()?.MoveToEnd();

    public ConnectionDelegate Around(ConnectionDelegate serve) => async connection =>
    {
        using var place = new Place(_open, connection);
        connection.Features.Set(place);
        TakeExcess()?.Abort();
        await serve(connection);
    };

    private ConnectionContext? TakeExcess()
    {
        lock (_open)
        {
            if (_open.Count <= MostConnections)
                return null;
            ConnectionContext idlest = _open.First!.Value;
            _open.RemoveFirst();
            return idlest;
        }
    }

    private sealed class Place : IDisposable
    {
        private readonly LinkedList<ConnectionContext> _line;
        private readonly LinkedListNode<ConnectionContext> _node;

        public Place(LinkedList<ConnectionContext> line, ConnectionContext connection)
        {
            _line = line;
            lock (line)
                _node = line.AddLast(connection);
        }

        public void MoveToEnd()
        {
            lock (_line)
            {
                if (_node.List is null)
                    return;
                _line.Remove(_node);
                _line.AddLast(_node);
            }
        }

        public void Dispose()
        {
            lock (_line)
                _node.List?.Remove(_node);
        }
    }
}
