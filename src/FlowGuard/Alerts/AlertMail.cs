using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using MimeKit;

namespace FlowGuard.Alerts;

/// <summary>An alert as a mail in plain text. Those of one incident make one thread, and a repeat has the same id.</summary>
internal static class AlertMail
{
    private const int LongestSubject = 160;

    public static MimeMessage Of(Alert alert, MailboxAddress from, IEnumerable<MailboxAddress> to)
    {
        var message = new AlertMessage(alert);
        string[] paragraphs =
        [
            message.Title,
            message.Sentence,
            string.Join('\n', message.Reasons.Select(reason => $"- {reason}")),
            string.Join('\n', message.Facts),
            message.Link is { } link ? $"{AlertMessage.LinkText}: {link}" : "",
        ];
        var mail = new MimeMessage
        {
            Subject = AlertMessage.Cut($"[{Alert.Product}] {message.Title}. {message.Sentence}", LongestSubject),
            Body = new TextPart("plain") { Text = string.Join("\n\n", paragraphs.Where(text => text.Length > 0)) + "\n" },
            MessageId = IdOf(alert.Event.Phase == IncidentPhase.Open ? alert.IncidentId : alert.Id),
        };
        mail.From.Add(from);
        mail.To.AddRange(to);
        if (alert.Event.Phase != IncidentPhase.Open)
            mail.References.Add(mail.InReplyTo = IdOf(alert.IncidentId));

        // RFC 3834: no out-of-office replies.
        mail.Headers.Add("Auto-Submitted", "auto-generated");
        return mail;

        // Mail servers drop a message whose id they have seen, and two sites can have the same incident id.
        string IdOf(string id) => $"{Incident.Digest($"{id} {alert.Origin.Site}")}@{from.Domain}";
    }
}
