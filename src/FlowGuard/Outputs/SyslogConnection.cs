using System.Net;
using System.Net.Security;
using System.Net.Sockets;

namespace FlowGuard.Outputs;

/// <summary>One connection to a syslog receiver, over UDP, TCP or TLS.</summary>
internal sealed class SyslogConnection : IDisposable
{
    private const int PlainPort = 514, TlsPort = 6514;

    // Syslog has no acknowledgement, but a receiver that is gone answers with a reset or an ICMP error,
    // on a LAN within this time.
    private static readonly TimeSpan RefusalWait = TimeSpan.FromMilliseconds(20);

    // In TLS 1.3 the client's handshake is over before the server has judged the client's certificate.
    private static readonly TimeSpan CertificateRefusalWait = TimeSpan.FromSeconds(1);

    private readonly Socket _socket;
    private SslStream? _tls;
    private Task? _tlsEnded;

    public SyslogConnection(bool datagrams)
    {
        _socket = datagrams
            ? new(SocketType.Dgram, ProtocolType.Udp)
            : new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        if (datagrams)
            return;

        // Firewalls forget a connection that is idle for hours, as this one mostly is.
        _socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        _socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 60);
    }

    /// <summary>A receiver sends no data, so a connection that can be read is one that it has closed.</summary>
    public bool IsClosed => _tlsEnded?.IsCompleted ?? _socket.Poll(0, SelectMode.SelectRead);

    public async Task OpenAsync(Uri address, SslClientAuthenticationOptions? tls, CancellationToken cancel)
    {
        IPAddress[] hosts = await Dns.GetHostAddressesAsync(address.IdnHost, cancel);
        int port = address.Port > 0 ? address.Port : tls is null ? PlainPort : TlsPort;

        // UDP cannot try one address after another, and receivers more often listen on IPv4.
        await _socket.ConnectAsync([.. hosts.OrderBy(host => host.AddressFamily)], port, cancel);
        if (tls is null)
            return;
        _tls = new SslStream(new NetworkStream(_socket));
        await _tls.AuthenticateAsClientAsync(tls, cancel);
        _tlsEnded = _tls.CopyToAsync(Stream.Null, CancellationToken.None);
        await ThrowIfTlsEnds(CertificateRefusalWait, cancel);
    }

    public async Task SendAsync(ReadOnlyMemory<byte> message, CancellationToken cancel)
    {
        if (_tls is not null)
        {
            await _tls.WriteAsync(message, cancel);
            await ThrowIfTlsEnds(RefusalWait, cancel);
            return;
        }

        while (!message.IsEmpty)
            message = message[await _socket.SendAsync(message, cancel)..];
        if (_socket.Poll(RefusalWait, SelectMode.SelectError) || _socket.Poll(0, SelectMode.SelectRead))
        {
            if (_socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error) is int error and not 0)
                throw new SocketException(error);
        }
    }

    public void Dispose()
    {
        _socket.Dispose();
        _tls?.Dispose();
    }

    private async Task ThrowIfTlsEnds(TimeSpan wait, CancellationToken cancel)
    {
        if (await Task.WhenAny(_tlsEnded!, Task.Delay(wait, cancel)) != _tlsEnded)
            return;
        await _tlsEnded!;
        throw new IOException("the receiver closed the TLS connection; it may require another client certificate");
    }
}
