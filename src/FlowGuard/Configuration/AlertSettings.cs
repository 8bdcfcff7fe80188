using FlowGuard.Detection.Incidents;

namespace FlowGuard.Configuration;

/// <summary>Where the service sends alerts, besides Kafka.</summary>
internal sealed class AlertSettings
{
    public AlertFormat Format { get; set; } = AlertFormat.Ecs;

    public string? File { get; set; }

    public string? Syslog { get; set; }

    public AlertFormat? SyslogFormat { get; set; }

    public string? SyslogCaFile { get; set; }

    public string? SyslogCertificateFile { get; set; }

    public string? SyslogKeyFile { get; set; }

    /// <summary>Secret, since many services put the token in the URL.</summary>
    [Secret]
    public string? Webhook { get; set; }

    public AlertFormat? WebhookFormat { get; set; }

    [Secret]
    public Dictionary<string, string> WebhookHeaders { get; } = new(StringComparer.OrdinalIgnoreCase);

    public int QueueLimit { get; set; } = 10_000;

    public int Leads { get; set; }

    public TimeSpan LeadsEvery { get; set; } = TimeSpan.FromDays(1);

    /// <summary>The format that the output of this name gets.</summary>
    public AlertFormat FormatOf(string output) =>
        output switch { "syslog" => SyslogFormat, "webhook" => WebhookFormat, _ => null } ?? Format;

    public IEnumerable<string> Validate()
    {
        if (QueueLimit < 1)
            yield return "QueueLimit must be at least 1.";
        if (Leads is < 0 or > LeadList.Limit)
            yield return $"Leads must be between 0 and {LeadList.Limit}.";
        if (Leads > 0 && Format != AlertFormat.Ecs && SyslogFormat != AlertFormat.Ecs && WebhookFormat != AlertFormat.Ecs)
            yield return "Leads needs an output whose format is Ecs.";
        if (LeadsEvery < TimeSpan.FromHours(1) || LeadsEvery > TimeSpan.FromDays(1))
            yield return "LeadsEvery must be between 1h and 1d.";
        if (Syslog is not null && !IsUrl(Syslog, "udp", "tcp", "tls"))
            yield return $"Syslog: '{Syslog}' is not an address such as udp://siem:514, tcp://siem:601 or tls://siem:6514.";
        if ((SyslogCaFile ?? SyslogCertificateFile) is not null && !IsUrl(Syslog ?? "", "tls"))
            yield return "SyslogCaFile and SyslogCertificateFile need a Syslog address that starts with tls://.";
        if (SyslogKeyFile is not null && SyslogCertificateFile is null)
            yield return "SyslogKeyFile needs a SyslogCertificateFile.";
        if (Webhook is not null && !IsUrl(Webhook, "http", "https"))
            yield return "Webhook must be a URL that starts with http:// or https://.";
        foreach ((string name, string value) in WebhookHeaders)
        {
            if (name.Length == 0 || !name.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_')
                || value.Any(c => c is < ' ' or > '~'))
                yield return $"WebhookHeaders: '{name}' must be a header name with one line of ASCII as its value.";
        }
    }

    private static bool IsUrl(string text, params string[] schemes) =>
        Uri.TryCreate(text, UriKind.Absolute, out Uri? url) && schemes.Contains(url.Scheme) && url.Host.Length > 0;
}
