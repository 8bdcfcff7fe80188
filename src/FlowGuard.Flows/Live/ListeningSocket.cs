using System.Net;
using System.Net.Sockets;

namespace FlowGuard.Flows.Live;

/// <summary>Opens the ports that flows are sent to.</summary>
internal static class ListeningSocket
{
    // Exporters send their expired flows in bursts. The system may grant less; on Linux, net.core.rmem_max.
    private const int ReceiveBuffer = 16 * 1024 * 1024;

    /// <summary>Binds a UDP port, or listens on a TCP one. The address <c>::</c> receives IPv4 as well.</summary>
    /// <exception cref="InputException">The port cannot be bound.</exception>
    public static Socket Bind(IPEndPoint endpoint, SocketType type, string purpose)
    {
        bool udp = type == SocketType.Dgram;
        Socket? socket = null;
        try
        {
            socket = new Socket(endpoint.AddressFamily, type, udp ? ProtocolType.Udp : ProtocolType.Tcp);
            if (endpoint.Address.Equals(IPAddress.IPv6Any))
                socket.DualMode = true;
            socket.Bind(endpoint);
            if (udp)
                Enlarge(socket);
            else
                socket.Listen();
            return socket;
        }
        catch (SocketException fault)
        {
            socket?.Dispose();
            throw new InputException(
                $"Cannot listen for {purpose} on {(udp ? "udp" : "tcp")} {endpoint}: {fault.Message}", fault);
        }
    }

    /// <summary>The buffer is a sockaddr_in or a sockaddr_in6; making an IPEndPoint of it would allocate.</summary>
    public static Address AddressOf(SocketAddress sender) =>
        Address.FromBytes(
            sender.Family == AddressFamily.InterNetwork ? sender.Buffer.Span.Slice(4, 4) : sender.Buffer.Span.Slice(8, 16));

    // Linux grants what it can; the BSDs refuse a size over their limit.
    private static void Enlarge(Socket socket)
    {
        for (int size = ReceiveBuffer; size > socket.ReceiveBufferSize; size /= 2)
        {
            try
            {
                socket.ReceiveBufferSize = size;
                return;
            }
            catch (SocketException fault) when (fault.SocketErrorCode == SocketError.NoBufferSpaceAvailable)
            {
                continue;
            }
        }
    }
}
