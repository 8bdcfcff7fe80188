using System.Buffers;
using System.Collections.Concurrent;
using System.Net;
using MimeKit;
using SmtpServer;
using SmtpServer.Authentication;
using SmtpServer.ComponentModel;
using SmtpServer.Mail;
using SmtpServer.Net;
using SmtpServer.Protocol;
using SmtpServer.Storage;

namespace FlowGuard.Tests.Outputs;

/// <summary>An SMTP server on loopback that keeps what it accepted. It has no mailbox named "gone".</summary>
internal sealed class MailReceiver : IDisposable
{
    public const string User = "flowguard", Password = "hunter2-hunter2";

    private readonly CancellationTokenSource _stop = new();
    private readonly ScratchFolder _folder = new();

    /// <param name="scheme">smtp or smtps.</param>
    /// <param name="secure">Whether it has a certificate, and wants a password.</param>
    public MailReceiver(string scheme = "smtp", bool secure = false)
    {
        var listeners = new EndpointListenerFactory();
        var started = new TaskCompletionSource<EndPoint>();
        listeners.EndpointStarted += (_, endpoint) => started.SetResult(endpoint.LocalEndPoint);
        ISmtpServerOptions options = new SmtpServerOptionsBuilder().ServerName("mail.example").Endpoint(endpoint =>
        {
            endpoint.Endpoint(new IPEndPoint(IPAddress.Loopback, 0)).IsSecure(scheme == "smtps");
            if (secure)
                endpoint.AuthenticationRequired().Certificate(LoopbackCertificate.Make(_folder, "ca"));
        }).Build();
        var mailboxes = new Mailboxes(this);
        var services = new ServiceProvider();
        services.Add((IMessageStore)mailboxes);
        services.Add((IMailboxFilter)mailboxes);
        services.Add((IUserAuthenticator)mailboxes);
        services.Add(listeners);
        _ = new SmtpServer.SmtpServer(options, services).StartAsync(_stop.Token);
        Url = $"{scheme}://{started.Task.WaitAsync(Wait.Patience).Result}";
    }

    public string Url { get; }

    public string CaFile => _folder["ca.pem"];

    /// <summary>The answers to the next mails, before it goes back to accepting them.</summary>
    public ConcurrentQueue<SmtpReplyCode> Answers { get; } = [];

    public ConcurrentQueue<(string[] To, MimeMessage Mail)> Accepted { get; } = [];

    public void Dispose()
    {
        _stop.Cancel();
        _stop.Dispose();
        _folder.Dispose();
    }

    // The server disposes its services after each use.
    private sealed class Mailboxes(MailReceiver receiver) : IMessageStore, IMailboxFilter, IUserAuthenticator
    {
        public Task<SmtpResponse> SaveAsync(
            ISessionContext context, IMessageTransaction transaction, ReadOnlySequence<byte> buffer,
            CancellationToken cancellationToken)
        {
            if (receiver.Answers.TryDequeue(out SmtpReplyCode answer))
                return Task.FromResult(new SmtpResponse(answer, "not this one"));
            MimeMessage mail = MimeMessage.Load(new MemoryStream(buffer.ToArray()), cancellationToken);
            receiver.Accepted.Enqueue(([.. transaction.To.Select(to => to.User)], mail));
            return Task.FromResult(SmtpResponse.Ok);
        }

        public Task<bool> CanAcceptFromAsync(
            ISessionContext context, IMailbox from, int size, CancellationToken cancellationToken) => Task.FromResult(true);

        public Task<bool> CanDeliverToAsync(
            ISessionContext context, IMailbox to, IMailbox from, CancellationToken cancellationToken) =>
            Task.FromResult(to.User != "gone");

        public Task<bool> AuthenticateAsync(
            ISessionContext context, string user, string password, CancellationToken cancellationToken) =>
            Task.FromResult((user, password) == (User, Password));
    }
}
