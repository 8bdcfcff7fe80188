using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;

namespace FlowGuard.Configuration;

/// <summary>Where alerts go, and which of them.</summary>
internal sealed class AlertSettings
{
    private const int MostWebhooks = 32;

    private readonly WebhookSettings _unnamed = new();

    public AlertFormat Format { get; set; } = AlertFormat.Ecs;

    public Severity MinSeverity { get; set; } = Severity.Low;

    public string? PageUrl { get; set; }

    public string? File { get; set; }

    public Severity? FileMinSeverity { get; set; }

    public Severity? KafkaMinSeverity { get; set; }

    public string? Syslog { get; set; }

    public AlertFormat? SyslogFormat { get; set; }

    public Severity? SyslogMinSeverity { get; set; }

    public string? SyslogCaFile { get; set; }

    public string? SyslogCertificateFile { get; set; }

    public string? SyslogKeyFile { get; set; }

    [Secret]
    public string? Webhook { get => _unnamed.Url; set => _unnamed.Url = value; }

    public WebhookFormat? WebhookFormat { get => _unnamed.Format; set => _unnamed.Format = value; }

    public Severity? WebhookMinSeverity { get => _unnamed.MinSeverity; set => _unnamed.MinSeverity = value; }

    [Secret]
    public Dictionary<string, string> WebhookHeaders => _unnamed.Headers;

    public string? WebhookCaFile { get => _unnamed.CaFile; set => _unnamed.CaFile = value; }

    /// <summary>By name and not by place, since a checkpoint says which output each undelivered alert is for.</summary>
    public Dictionary<string, WebhookSettings> Webhooks { get; } = new(StringComparer.OrdinalIgnoreCase);

    public EmailSettings Email { get; set; } = new();

    public int QueueLimit { get; set; } = 10_000;

    public int Leads { get; set; }

    public TimeSpan LeadsEvery { get; set; } = TimeSpan.FromDays(1);

    /// <summary>The webhooks that are set, each with its output's name.</summary>
    public IEnumerable<(string Output, WebhookSettings Settings)> AllWebhooks() => Webhooks
        .Select(named => (Output: $"webhook:{named.Key.ToLowerInvariant()}", Settings: named.Value))
        .Prepend((Output: "webhook", Settings: _unnamed))
        .Where(webhook => webhook.Settings.Url is not null);

    /// <summary>What the output of this name gets.</summary>
    public AlertRoute RouteOf(string output) => output switch
    {
        "file" => new(FileMinSeverity ?? MinSeverity, Format),
        "kafka" => new(KafkaMinSeverity ?? MinSeverity, Format),
        "syslog" => new(SyslogMinSeverity ?? MinSeverity, SyslogFormat ?? Format),
        "email" => new(Email.MinSeverity ?? MinSeverity, Schema: null),
        _ => RouteOf(AllWebhooks().FirstOrDefault(webhook => webhook.Output == output).Settings ?? _unnamed),
    };

    /// <summary>The schema that the output of this name gets, or the general one where it gets messages.</summary>
    public AlertFormat FormatOf(string output) => RouteOf(output).Schema ?? Format;

    public IEnumerable<string> Validate()
    {
        if (QueueLimit < 1)
            yield return "QueueLimit must be at least 1.";
        if (Leads is < 0 or > LeadList.Limit)
            yield return $"Leads must be between 0 and {LeadList.Limit}.";
        if (Leads > 0 && !AllWebhooks().Select(webhook => webhook.Output).Concat(["file", "kafka", "syslog", "webhook"])
            .Any(output => RouteOf(output).TakesLeads))
            yield return "Leads needs an output whose format is Ecs and whose least severity is Low.";
        if (LeadsEvery < TimeSpan.FromHours(1) || LeadsEvery > TimeSpan.FromDays(1))
            yield return "LeadsEvery must be between 1h and 1d.";
        if (PageUrl is not null
            && !(Urls.Is(PageUrl, "http", "https") && new Uri(PageUrl) is { UserInfo: "", Query: "", Fragment: "" }))
            yield return "PageUrl must be a URL such as https://flowguard.example.org/, without a user, ? or #.";
        if (Syslog is not null && !Urls.Is(Syslog, "udp", "tcp", "tls"))
            yield return $"Syslog: '{Syslog}' is not an address such as udp://siem:514, tcp://siem:601 or tls://siem:6514.";
        if ((SyslogCaFile ?? SyslogCertificateFile) is not null && !Urls.Is(Syslog, "tls"))
            yield return "SyslogCaFile and SyslogCertificateFile need a Syslog address that starts with tls://.";
        if (SyslogKeyFile is not null && SyslogCertificateFile is null)
            yield return "SyslogKeyFile needs a SyslogCertificateFile.";
        foreach (string mistake in WebhookMistakes())
            yield return mistake;
        foreach (string mistake in Email.Validate())
            yield return $"Email:{mistake}";
    }

    private AlertRoute RouteOf(WebhookSettings webhook) => new(webhook.MinSeverity ?? MinSeverity, webhook.Format switch
    {
        null => Format,
        Configuration.WebhookFormat.Slack or Configuration.WebhookFormat.Teams => null,
        var schema => (AlertFormat)schema,
    });

    private List<string> WebhookMistakes()
    {
        List<string> mistakes = [.. _unnamed.ValidateHeaders("Webhook")];
        if (Webhook is not null)
            mistakes.AddRange(_unnamed.Validate("Webhook", "Webhook"));
        if (Webhooks.Count > MostWebhooks)
            mistakes.Add($"Webhooks may have at most {MostWebhooks} entries.");
        foreach ((string name, WebhookSettings webhook) in Webhooks)
        {
            if (!WebhookSettings.IsName(name))
                mistakes.Add($"Webhooks: '{name}' must be a name of letters, digits, '-' and '_'.");
            mistakes.AddRange(webhook.Validate($"Webhooks:{name}:Url", $"Webhooks:{name}:"));
            mistakes.AddRange(webhook.ValidateHeaders($"Webhooks:{name}:"));
        }

        return mistakes;
    }
}
