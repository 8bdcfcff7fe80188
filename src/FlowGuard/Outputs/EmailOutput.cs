using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Flows.Text;
using MailKit;
using MailKit.Net.Smtp;
using MailKit.Security;
using MimeKit;

namespace FlowGuard.Outputs;

/// <summary>
/// Mails each alert through an SMTP server, with MailKit, since .NET's own client has no implicit TLS. Alerts are rare, so each
/// has a connection of its own.
/// </summary>
internal sealed class EmailOutput(EmailSettings settings, PageAddress page) : IAlertOutput
{
    private const int TimeoutMilliseconds = 30_000, LongestAnswer = 300;

    private readonly Uri _server = new(settings.Server!);
    private readonly X509ChainPolicy? _trust = new PemFiles("e-mail").Trusting(settings.CaFile);

    public string Name => "email";

    private bool IsImplicitTls => _server.Scheme == "smtps";

    private int Port => _server.Port > 0 ? _server.Port : IsImplicitTls ? 465 : 25;

    private SecureSocketOptions Security => IsImplicitTls ? SecureSocketOptions.SslOnConnect : settings.StartTls switch
    {
        false => SecureSocketOptions.None,
        null when settings.Password is null => SecureSocketOptions.StartTlsWhenAvailable,
        _ => SecureSocketOptions.StartTls,
    };

    public void Send(Alert alert, CancellationToken cancel)
    {
        using MimeMessage mail =
            AlertMail.Of(page.AddTo(alert), MailboxAddress.Parse(settings.From!), settings.To.Select(MailboxAddress.Parse));

        // As for the other outputs, no revocation list is fetched: a sensor often cannot reach one.
        using var client = new Client(_trust) { Timeout = TimeoutMilliseconds, CheckCertificateRevocation = false };
        try
        {
            client.Connect(_server.IdnHost, Port, Security, cancel);
            if (settings is { User: { } user, Password: { } password })
                client.Authenticate(user, password, cancel);
            client.Send(mail, cancel);
            client.Disconnect(quit: true, cancel);
        }
        catch (SmtpCommandException e) when (e.ErrorCode == SmtpErrorCode.MessageNotAccepted && IsFinal(e.StatusCode))
        {
            throw new AlertRefusedException(Failure(e.Message, e.StatusCode));
        }
        catch (Exception e) when (e is IOException or SocketException or TimeoutException or NotSupportedException
            or CommandException or ProtocolException or AuthenticationException or SaslException or SslHandshakeException
            or ServiceNotAuthenticatedException)
        {
            throw new IOException(Failure(e.GetBaseException().Message, (e as SmtpCommandException)?.StatusCode), e);
        }

        if (client.Rejected.Count > 0)
            throw new AlertRefusedException(Failure($"the others have it, but not {string.Join(", ", client.Rejected)}"));
    }

    public void Dispose()
    {
    }

    // A demand for credentials says nothing of this mail.
    private static bool IsFinal(SmtpStatusCode status) => (int)status >= 500 && status != SmtpStatusCode.AuthenticationRequired;

    private string Failure(string cause, SmtpStatusCode? status = null)
    {
        cause = Secrets.Scrub(cause.ReplaceLineEndings(" "), settings.Password is { } password ? [password] : []);
        string answer = AlertMessage.Cut(Names.Printable(status is null ? cause : $"{(int)status} {cause}"), LongestAnswer);
        return $"cannot send mail through {_server.Host}:{Port}: {answer}";
    }

    // One address that is gone must not keep an alert from the others. Where all fail, the fault is in the settings or the
    // server's rules for relaying, and the alert waits for that to be put right.
    private sealed class Client(X509ChainPolicy? trust) : SmtpClient
    {
        public List<string> Rejected { get; } = [];

        protected override void OnRecipientNotAccepted(MimeMessage message, MailboxAddress mailbox, SmtpResponse response)
        {
            if (!IsFinal(response.StatusCode))
                base.OnRecipientNotAccepted(message, mailbox, response);
            Rejected.Add($"{mailbox.Address} ({(int)response.StatusCode} {response.Response})");
        }

        protected override void OnNoRecipientsAccepted(MimeMessage message) =>
            throw new IOException($"no recipient was accepted: {string.Join(", ", Rejected)}");

        protected override SslClientAuthenticationOptions GetSslClientAuthenticationOptions(
            string host, RemoteCertificateValidationCallback remoteCertificateValidationCallback)
        {
            SslClientAuthenticationOptions options =
                base.GetSslClientAuthenticationOptions(host, remoteCertificateValidationCallback);
            options.CertificateChainPolicy = trust?.Clone();
            return options;
        }
    }
}
