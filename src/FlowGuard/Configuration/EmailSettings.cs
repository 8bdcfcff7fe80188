using FlowGuard.Detection;
using MimeKit;

namespace FlowGuard.Configuration;

/// <summary>The mail server that alerts are sent through, and who gets them.</summary>
internal sealed class EmailSettings
{
    public string? Server { get; set; }

    public string? From { get; set; }

    public IList<string> To { get; set; } = [];

    public Severity? MinSeverity { get; set; }

    public string? User { get; set; }

    [Secret]
    public string? Password { get; set; }

    public bool? StartTls { get; set; }

    public string? CaFile { get; set; }

    // The settings of every command are checked, and most have no use for the mail library.
    public IEnumerable<string> Validate() => Server is null && To.Count == 0 ? [] : FindMistakes();

    private static bool IsMailbox(string text) =>
        MailboxAddress.TryParse(text, out MailboxAddress? mailbox) && mailbox.Domain.Length > 0;

    private IEnumerable<string> FindMistakes()
    {
        if (!Urls.Is(Server, "smtp", "smtps") || new Uri(Server!).UserInfo.Length > 0)
            yield return "Server must be an address such as smtp://mail:587 or smtps://mail:465, without a user or password.";
        else if (StartTls is not null && Urls.Is(Server, "smtps"))
            yield return "StartTls needs a Server that starts with smtp://; smtps:// always has TLS.";
        if (From is null || !IsMailbox(From))
            yield return "From must be an address such as flowguard@example.org.";
        if (To.Count == 0)
            yield return "To needs at least one address.";
        foreach (string wrong in To.Where(address => !IsMailbox(address)))
            yield return $"To: '{wrong}' is not an address such as soc@example.org.";
        if (User is null != Password is null)
            yield return "User and Password go together.";
    }
}
