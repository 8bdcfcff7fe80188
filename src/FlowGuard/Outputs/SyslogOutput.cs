using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Outputs;

/// <summary>Sends RFC 5424 messages: one a datagram over UDP, one a line over TCP.</summary>
internal sealed class SyslogOutput(Uri address, AlertFormat format) : IAlertOutput
{
    private const int Local0 = 16;
    private const int DefaultPort = 514;
    private const int LargestDatagram = 65_507;
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    // Syslog has no acknowledgement, but a receiver that is gone answers with a reset or an ICMP error,
    // on a LAN within this time.
    private static readonly TimeSpan RefusalWait = TimeSpan.FromMilliseconds(20);

    private readonly bool _tcp = address.Scheme == "tcp";
    private readonly string _host = Dns.GetHostName();
    private Socket? _socket;

    public string Name => "syslog";

    public void Send(Alert alert, CancellationToken cancel)
    {
        byte[] message = Frame(alert, format);
        if (!_tcp && message.Length > LargestDatagram)
            message = Frame(alert, AlertFormat.Cef);
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        timeout.CancelAfter(Timeout);
        try
        {
            SendAsync(message, timeout.Token).GetAwaiter().GetResult();
        }
        catch (Exception e) when (e is SocketException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            Dispose();
            throw new IOException(
                $"cannot send to {address.OriginalString}: {(e is SocketException ? e.Message : "no answer")}", e);
        }
    }

    public void Dispose()
    {
        _socket?.Dispose();
        _socket = null;
    }

    private async Task SendAsync(ReadOnlyMemory<byte> message, CancellationToken cancel)
    {
        // A receiver sends nothing, so a readable connection is one that it has closed.
        if (_socket?.Poll(0, SelectMode.SelectRead) == true)
            Dispose();
        if (_socket is null)
        {
            _socket = _tcp
                ? new(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true }
                : new(SocketType.Dgram, ProtocolType.Udp);
            if (_tcp)
            {
                // Firewalls forget a connection that is idle for hours, as this one mostly is.
                _socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
                _socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 60);
            }

            IPAddress[] hosts = await Dns.GetHostAddressesAsync(address.IdnHost, cancel);

            // UDP cannot try one address after another, and receivers more often listen on IPv4.
            await _socket.ConnectAsync(
                [.. hosts.OrderBy(host => host.AddressFamily)], address.Port > 0 ? address.Port : DefaultPort, cancel);
        }

        while (!message.IsEmpty)
            message = message[await _socket.SendAsync(message, cancel)..];
        if (_socket.Poll(RefusalWait, SelectMode.SelectError) || _socket.Poll(0, SelectMode.SelectRead))
        {
            if (_socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error) is int error and not 0)
                throw new SocketException(error);
        }
    }

    private byte[] Frame(Alert alert, AlertFormat body)
    {
        int severity = alert.Event.Phase != IncidentPhase.Open ? 6
            : alert.Event.Severity switch { Severity.Low => 5, Severity.Medium => 4, Severity.High => 3, _ => 2 };
        string header = $"<{(Local0 * 8) + severity}>1 {EventTime.ToIso(alert.Event.Time)} {_host} flowguard - {alert.Phase} - ";
        return [.. Encoding.ASCII.GetBytes(header), .. alert.Render(body), .. _tcp ? "\n"u8 : []];
    }
}
