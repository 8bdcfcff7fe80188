using System.Net;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Text;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Outputs;

/// <summary>
/// Sends RFC 5424 messages: one a datagram over UDP, one a line over TCP, and each after its length over TLS (RFC 5425).
/// </summary>
internal sealed class SyslogOutput : IAlertOutput
{
    private const int Local0 = 16;
    private const int LargestDatagram = 65_507;
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    private readonly Uri _address;
    private readonly AlertFormat _format;
    private readonly SyslogTls? _tls;
    private readonly string _host = Dns.GetHostName();
    private SyslogConnection? _connection;

    /// <exception cref="IOException">A certificate cannot be read.</exception>
    public SyslogOutput(Uri address, AlertFormat format, SyslogTls? certificates = null)
    {
        _address = address;
        _format = format;
        _tls = address.Scheme == "tls" ? certificates ?? new(null, null, null) : null;
        _tls?.OptionsFor(address.IdnHost);
    }

    public string Name => "syslog";

    private bool IsUdp => _address.Scheme == "udp";

    public void Send(Alert alert, CancellationToken cancel)
    {
        byte[] message = Frame(alert, _format);
        if (IsUdp && message.Length > LargestDatagram)
            message = Frame(alert, AlertFormat.Cef);
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        timeout.CancelAfter(Timeout);
        try
        {
            SendAsync(message, timeout.Token).GetAwaiter().GetResult();
        }
        catch (Exception e) when (!cancel.IsCancellationRequested
            && e is SocketException or IOException or AuthenticationException or OperationCanceledException)
        {
            Dispose();
            string cause = e is OperationCanceledException ? "no answer" : e.GetBaseException().Message;
            string failure = $"cannot send to {_address.OriginalString}: {cause}";
            throw e is SocketException { SocketErrorCode: SocketError.MessageSize }
                ? new AlertRefusedException(failure)
                : new IOException(failure, e);
        }
    }

    public void Dispose()
    {
        _connection?.Dispose();
        _connection = null;
    }

    private async Task SendAsync(byte[] message, CancellationToken cancel)
    {
        if (_connection is { IsClosed: true })
            Dispose();
        if (_connection is null)
        {
            _connection = new SyslogConnection(datagrams: IsUdp);
            await _connection.OpenAsync(_address, _tls?.OptionsFor(_address.IdnHost), cancel);
        }

        await _connection.SendAsync(message, cancel);
    }

    private byte[] Frame(Alert alert, AlertFormat body)
    {
        int severity = alert.Ranked is not null ? 6
            : alert.Event.Severity switch { Severity.Low => 5, Severity.Medium => 4, Severity.High => 3, _ => 2 };
        string header = $"<{(Local0 * 8) + severity}>1 {EventTime.ToIso(alert.Event.Time)} {_host} flowguard - {alert.Phase} - ";
        byte[] message = [.. Encoding.ASCII.GetBytes(header), .. alert.Render(body)];
        if (_tls is not null)
            return [.. Encoding.ASCII.GetBytes($"{message.Length} "), .. message];
        return IsUdp ? message : [.. message, (byte)'\n'];
    }
}
