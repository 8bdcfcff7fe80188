using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace FlowGuard.Tests.Outputs;

/// <summary>An HTTP server on loopback that answers with whatever status it is given, and keeps what it accepted.</summary>
internal sealed class WebhookReceiver : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    public WebhookReceiver()
    {
        _listener.Start();
        Address = _listener.LocalEndpoint.ToString();
        Task.Run(Serve);
    }

    public string Address { get; }

    public int Status { get; set; } = 200;

    /// <summary>Where this is set, it speaks HTTPS.</summary>
    public X509Certificate2 Certificate { get; init; }

    /// <summary>What it answers with, in ASCII.</summary>
    public string Body { get; init; } = "";

    /// <summary>The next answers, each with header lines, before it goes back to <see cref="Status"/>.</summary>
    public ConcurrentQueue<(int Status, string Headers)> Answers { get; } = [];

    public ConcurrentQueue<TimeSpan> Arrivals { get; } = [];

    public ConcurrentQueue<(string[] Head, string Body)> Accepted { get; } = [];

    public void Dispose() => _listener.Dispose();

    // Null where the client refuses the certificate.
    private async Task<Stream> Open(TcpClient client)
    {
        if (Certificate is null)
            return client.GetStream();
        var tls = new SslStream(client.GetStream());
        try
        {
            await tls.AuthenticateAsServerAsync(Certificate);
            return tls;
        }
        catch (Exception e) when (e is IOException or AuthenticationException)
        {
            return null;
        }
    }

    private async Task Serve()
    {
        while (true)
        {
            using TcpClient client = await _listener.AcceptTcpClientAsync();
            if (await Open(client) is not { } stream)
                continue;
            using var request = new StreamReader(stream, Encoding.Latin1);
            List<string> head = [];
            while (await request.ReadLineAsync() is { Length: > 0 } line)
                head.Add(line);
            if (head.Find(line => line.StartsWith("Content-Length:", StringComparison.Ordinal)) is not { } length)
                continue;
            char[] body = new char[int.Parse(length.Split(':')[1])];
            await request.ReadBlockAsync(body);
            Arrivals.Enqueue(Stopwatch.GetElapsedTime(0));
            (int status, string headers) = Answers.TryDequeue(out (int, string) answer) ? answer : (Status, "");
            if (status == 200)
                Accepted.Enqueue(([.. head], Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(body))));
            await stream.WriteAsync(Encoding.ASCII.GetBytes(
                $"HTTP/1.1 {status} Status\r\nLocation: /moved\r\n{headers}"
                + $"Content-Length: {Body.Length}\r\nConnection: close\r\n\r\n{Body}"));
        }
    }
}
