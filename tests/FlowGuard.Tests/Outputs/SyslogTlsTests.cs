using System.Collections.Concurrent;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using FlowGuard.Configuration;
using FlowGuard.Outputs;
using FlowGuard.Tests.Alerts;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

public sealed class SyslogTlsTests : IDisposable
{
    private readonly ScratchFolder _folder = new();
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<string> _received = [];

    public SyslogTlsTests()
    {
        _listener.Start();
        (X509Certificate2 server, X509Certificate2 client) = (Certificate("server"), Certificate("client"));
        Task.Run(() => Serve(server, client));
    }

    private string Address => $"tls://{_listener.LocalEndpoint}";

    public void Dispose()
    {
        _listener.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void The_service_shows_its_certificate_and_sends_each_alert_after_its_length()
    {
        using var watched = new ScratchFolder();
        watched.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));

        Cli.Succeed("run", "--watch", watched.Root, "--state", _folder["state"], "--http", "off", "--stop-at-end",
            "--set", "Service:WatchSettle=0", "--set", $"Alerts:Syslog={Address}",
            "--set", $"Alerts:SyslogCaFile={_folder["server.pem"]}", "--set", $"Alerts:SyslogKeyFile={_folder["client.key"]}",
            "--set", $"Alerts:SyslogCertificateFile={_folder["client.pem"]}");

        Wait.Until(() => _received.Count == Traffic.Alerts.Length, () => string.Join('\n', _received));
        Assert.Equal(Traffic.Alerts, _received.Select(message => message[message.IndexOf('{')..]));
        Assert.All(_received, message => Assert.Matches(@"^<\d+>1 ", message));
    }

    [Fact]
    public void A_receiver_that_is_not_trusted_gets_nothing_and_a_bad_file_is_named()
    {
        using var output = new SyslogOutput(new Uri(Address), AlertFormat.Cef, new(_folder["client.pem"], null, null));

        Assert.Contains("certificate", Assert.Throws<IOException>(
            () => output.Send(SampleAlert.Of(), TestContext.Current.CancellationToken)).Message);
        Assert.Empty(_received);
        Assert.Contains("client.key' for syslog over TLS: it holds no PEM certificate", Assert.Throws<IOException>(
            () => new SyslogOutput(new Uri(Address), AlertFormat.Cef, new(_folder["client.key"], null, null))).Message);
    }

    private X509Certificate2 Certificate(string name) => LoopbackCertificate.Make(_folder, name);

    private async Task Serve(X509Certificate2 server, X509Certificate2 client)
    {
        while (true)
        {
            using TcpClient connection = await _listener.AcceptTcpClientAsync();
            using var tls = new SslStream(connection.GetStream(), false, (_, shown, _, _) => client.Equals(shown));
            try
            {
                await tls.AuthenticateAsServerAsync(server, clientCertificateRequired: true, checkCertificateRevocation: false);
                for (int length = 0; tls.ReadByte() is >= 0 and int next; length = next == ' ' ? 0 : (10 * length) + next - '0')
                {
                    if (next != ' ')
                        continue;
                    byte[] message = new byte[length];
                    await tls.ReadExactlyAsync(message);
                    _received.Enqueue(Traffic.Text(message));
                }
            }
            catch (Exception e) when (e is IOException or AuthenticationException)
            {
                // The client has refused our certificate, or has exited.
            }
        }
    }
}
