using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace FlowGuard.Flows.Live;

/// <summary>Receives syslog messages on one port: one a datagram over UDP (RFC 5426), or framed over TCP.</summary>
internal sealed class SyslogListener(IPEndPoint endpoint, bool tcp, ISyslogSink sink) : IDisposable
{
    private const int DatagramsPerBatch = 256, MostConnections = 500, KeepAliveSeconds = 60;
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(200), QuietEnough = TimeSpan.FromMinutes(1);

    private readonly Socket _socket = ListeningSocket.Bind(endpoint, tcp ? SocketType.Stream : SocketType.Dgram, "syslog");
    private readonly Dictionary<Socket, Connection> _connections = [];

    /// <summary>Receives on the calling thread until cancelled.</summary>
    public void Run(CancellationToken stop)
    {
        if (tcp)
            ReceiveConnections(stop);
        else
            ReceiveDatagrams(stop);
    }

    /// <summary>Such as "udp 0.0.0.0:514", with the port that the system chose if 0 was asked for.</summary>
    public override string ToString() => $"{(tcp ? "tcp" : "udp")} {_socket.LocalEndPoint}";

    public void Dispose()
    {
        foreach (Socket connection in _connections.Keys)
            connection.Dispose();
        _socket.Dispose();
    }

    private void ReceiveDatagrams(CancellationToken stop)
    {
        byte[] buffer = new byte[ushort.MaxValue];
        var from = new SocketAddress(_socket.AddressFamily);
        while (!stop.IsCancellationRequested)
        {
            TimeSpan wait = LongestWait;
            for (int taken = 0; taken < DatagramsPerBatch && _socket.Poll(wait, SelectMode.SelectRead); taken++)
            {
                wait = TimeSpan.Zero;
                ReadOnlySpan<byte> message = buffer.AsSpan(0, _socket.ReceiveFrom(buffer, SocketFlags.None, from));
                Address sender = ListeningSocket.AddressOf(from);
                if (sink.Allows(sender))
                    sink.Add(sender, message.TrimEnd("\r\n\0"u8));
            }

            sink.Flush(mayDrop: true);
        }
    }

    private void ReceiveConnections(CancellationToken stop)
    {
        _socket.Blocking = false;
        while (!stop.IsCancellationRequested)
        {
            if (sink.IsFull)
            {
                stop.WaitHandle.WaitOne(LongestWait);
                continue;
            }

            List<Socket> ready = [_socket, .. _connections.Keys];
            Socket.Select(ready, null, null, LongestWait);
            foreach (Socket socket in ready)
            {
                if (socket == _socket)
                    Accept(stop);
                else if (_connections.ContainsKey(socket))
                    Receive(socket);
            }
        }

        Array.ForEach([.. _connections.Keys], Close);
    }

    // The sender takes what the system has acknowledged as delivered.
    private void Close(Socket socket)
    {
        for (int left = socket.Available; left > 0;)
            left = Receive(socket) is > 0 and int count ? left - count : 0;
        if (_connections.Remove(socket, out Connection? connection))
            connection.Framer.End(orderly: false);
        socket.Dispose();
    }

    // Connections that were never of use go first, so that no number of them can keep a firewall out or push one out.
    private bool MakeRoom()
    {
        (Socket socket, Connection idlest) = _connections.MinBy(each => (each.Value.WasUseful, each.Value.HeardAt));
        if (idlest.WasUseful && Stopwatch.GetElapsedTime(idlest.HeardAt) < QuietEnough)
            return false;
        sink.Report(idlest.Sender, $"an idle connection is closed to make room, as {MostConnections} are open");
        Close(socket);
        return true;
    }

    private void Accept(CancellationToken stop)
    {
        Socket? connection = null;
        try
        {
            connection = _socket.Accept();
            Address sender = ListeningSocket.AddressOf(connection.RemoteEndPoint!.Serialize());
            if (!sink.Allows(sender))
                return;
            if (_connections.Count >= MostConnections && !MakeRoom())
            {
                sink.Report(sender, $"the connection is refused, as {MostConnections} others are sending flows");
                return;
            }

            // A firewall that restarts does not close its connection.
            connection.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            connection.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
            connection.Blocking = false;
            _connections[connection] = new(sender, sink);
            connection = null;
        }
        catch (SocketException)
        {
            // The sender gave up first, or this process has no descriptor to spare and the sender stays in the backlog.
            stop.WaitHandle.WaitOne(LongestWait);
        }
        finally
        {
            connection?.Dispose();
        }
    }

    private int Receive(Socket connection)
    {
        SyslogFramer framer = _connections[connection].Framer;
        int count = connection.Receive(framer.Room, SocketFlags.None, out SocketError error);
        if (count > 0)
        {
            _connections[connection].HeardAt = Stopwatch.GetTimestamp();
            framer.Advance(count);
        }
        else if (error != SocketError.WouldBlock)
        {
            framer.End(orderly: error == SocketError.Success);
            _connections.Remove(connection);
            connection.Dispose();
        }

        sink.Flush(mayDrop: false);
        return count;
    }

    private sealed class Connection
    {
        public Connection(Address sender, ISyslogSink sink)
        {
            Sender = sender;
            Framer = new(
                message => WasUseful |= sink.Add(sender, message), problem => sink.Report(sender, problem, isMessage: true));
        }

        public Address Sender { get; }

        public SyslogFramer Framer { get; }

        public bool WasUseful { get; private set; }

        public long HeardAt { get; set; } = Stopwatch.GetTimestamp();
    }
}
