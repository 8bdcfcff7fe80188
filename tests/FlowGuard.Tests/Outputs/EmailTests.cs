using System.Text.Json.Nodes;
using FlowGuard.Configuration;
using FlowGuard.Outputs;
using FlowGuard.Tests.Alerts;
using MimeKit;
using SmtpServer.Protocol;

namespace FlowGuard.Tests.Outputs;

public sealed class EmailTests
{
    [Theory]
    [InlineData("smtp")]
    [InlineData("smtps")]
    public void A_high_incident_is_one_thread_of_mails_with_the_sentence_the_reasons_and_a_link(string scheme)
    {
        using var server = new MailReceiver(scheme, secure: true);
        server.Answers.Enqueue(SmtpReplyCode.Aborted);
        CliResult run = SampleService.Run(
            "Site=Plzeň", "Alerts:PageUrl=https://flowguard.example/", "Alerts:File=-", "Alerts:MinSeverity=High",
            "Detection:Assets:0:Network=10.1.0.19", "Detection:Assets:0:Name=<b>a</b>\r\nBcc: b@example.org",
            $"Alerts:Email:Server={server.Url}", $"Alerts:Email:CaFile={server.CaFile}",
            $"Alerts:Email:User={MailReceiver.User}", $"Alerts:Email:Password={MailReceiver.Password}",
            "Alerts:Email:From=FlowGuard <flowguard@example.org>", "Alerts:Email:To=soc@example.org,noc@example.org");

        JsonNode[] events = [.. run.Output.TrimEnd().Split('\n').Select(line => JsonNode.Parse(line)).Where(
            each => (string)each["event"]["action"] != "incident-update" || each["flowguard"]["incident"]["escalated"] != null)];
        Assert.Equal(events.Length, server.Accepted.Count);
        foreach ((JsonNode alert, (string[] to, MimeMessage mail)) in events.Zip(server.Accepted))
        {
            Assert.Equal(["soc", "noc"], to);
            Assert.Equal("text/plain", mail.Body.ContentType.MimeType);
            Assert.Contains((string)alert["message"], mail.TextBody);
            Assert.All(alert["flowguard"]["reasons"].AsArray(), reason => Assert.Contains($"- {reason}", mail.TextBody));
            Assert.Contains($"https://flowguard.example/#incident-{alert["flowguard"]["incident"]["id"]}", mail.TextBody);
        }

        MimeMessage[] scan = [.. server.Accepted.Select(each => each.Mail).Where(mail => mail.Subject.Contains("Port scan"))];
        Assert.StartsWith("[FlowGuard] High: Port scan at Plzeň. 10.1.0.19 (<b>a</b>??Bcc", scan[0].Subject);
        Assert.Equal([null, scan[0].MessageId], scan.Select(mail => mail.InReplyTo));
        Assert.Contains("451 not this one", run.Error);
        Assert.DoesNotContain(MailReceiver.Password, run.Error);
    }

    [Fact]
    public void A_rejected_mail_is_set_aside_and_an_address_that_is_gone_keeps_it_from_nobody_else()
    {
        using var server = new MailReceiver();
        server.Answers.Enqueue(SmtpReplyCode.TransactionFailed);

        Assert.Contains("554 not this one", Assert.Throws<AlertRefusedException>(() => Send(server, new(), "soc")).Message);
        Assert.Contains("gone@example.org (550", Assert.Throws<IOException>(() => Send(server, new(), "gone")).Message);
        Assert.Contains(
            "not gone@example.org (550", Assert.Throws<AlertRefusedException>(() => Send(server, new(), "gone", "soc")).Message);
        Assert.Equal(["soc"], Assert.Single(server.Accepted).To);
    }

    [Fact]
    public void An_alert_waits_where_the_password_is_wrong_or_missing_or_would_go_in_clear_or_to_an_untrusted_server()
    {
        using MailReceiver plain = new(), secure = new(secure: true);

        Fails("STARTTLS", plain, new() { User = MailReceiver.User, Password = MailReceiver.Password });
        Fails("certificate", secure, new() { User = MailReceiver.User, Password = MailReceiver.Password });
        Fails("authentication", secure, new() { User = MailReceiver.User, Password = "wrong", CaFile = secure.CaFile });
        Fails("authentication", secure, new() { CaFile = secure.CaFile });

        static void Fails(string cause, MailReceiver server, EmailSettings settings)
        {
            IOException failure = Assert.Throws<IOException>(() => Send(server, settings, "soc"));
            Assert.Contains(cause, failure.Message, StringComparison.OrdinalIgnoreCase);
            Assert.Empty(server.Accepted);
        }
    }

    private static void Send(MailReceiver server, EmailSettings settings, params string[] to)
    {
        settings.Server = server.Url;
        settings.From = "flowguard@example.org";
        settings.To = [.. to.Select(user => $"{user}@example.org")];
        using var output = new EmailOutput(settings, new());
        output.Send(SampleAlert.Of(), TestContext.Current.CancellationToken);
    }
}
