using FlowGuard.Configuration;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>The service's outputs. A new one is a line here.</summary>
internal static class OutputList
{
    /// <summary>Opens those that are set, or standard output where none is.</summary>
    public static List<IAlertOutput> Open(AlertSettings settings, KafkaClients? kafka, PageAddress page)
    {
        List<IAlertOutput> outputs = [];
        if (settings.File is { } file)
            outputs.Add(new FileOutput(file, settings.Format));
        if (kafka is { Settings.AlertsTopic: not null })
            outputs.Add(new KafkaOutput(kafka, settings.Format));
        if (settings.Syslog is { } syslog)
        {
            var certificates = new SyslogTls(settings.SyslogCaFile, settings.SyslogCertificateFile, settings.SyslogKeyFile);
            outputs.Add(new SyslogOutput(new Uri(syslog), settings.FormatOf("syslog"), certificates));
        }

        foreach ((string name, WebhookSettings webhook) in settings.AllWebhooks())
        {
            var body = new WebhookBody(webhook.Format ?? (WebhookFormat)settings.Format, page);
            outputs.Add(new WebhookOutput(name, new Uri(webhook.Url!), body, webhook));
        }

        if (settings.Email.Server is not null)
            outputs.Add(new EmailOutput(settings.Email, page));
        return outputs.Count > 0 ? outputs : [new FileOutput(FileOutput.StandardOutput, settings.Format)];
    }
}
