using FlowGuard.Configuration;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>The service's outputs. A new one is a line here.</summary>
internal static class OutputList
{
    /// <summary>Opens those that are set, or standard output where none is.</summary>
    public static List<IAlertOutput> Open(AlertSettings settings, KafkaClients? kafka)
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

        if (settings.Webhook is { } webhook)
            outputs.Add(new WebhookOutput(new Uri(webhook), settings.FormatOf("webhook"), settings.WebhookHeaders));
        return outputs.Count > 0 ? outputs : [new FileOutput(FileOutput.StandardOutput, settings.Format)];
    }
}
