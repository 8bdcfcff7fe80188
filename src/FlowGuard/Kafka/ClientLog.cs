using Confluent.Kafka;
using FlowGuard.Flows;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Kafka;

/// <summary>Passes the Kafka clients' own messages to the service's log, most of them at the debug level.</summary>
internal sealed class ClientLog(ILogger log)
{
    // In an outage each client complains of each broker many times a second.
    private const long WarningsApart = 10 * EventTime.Second;

    private long _warnedAt;
    private volatile bool _warns;

    /// <summary>Until a broker has answered, the one message that ends the command says it all.</summary>
    public void BeginWarning() => _warns = true;

    public void Write(SyslogLevel level, string text)
    {
        bool warn = level <= SyslogLevel.Warning && _warns && WallClock.Now - _warnedAt >= WarningsApart;
        if (warn)
            _warnedAt = WallClock.Now;
        log.KafkaClient(warn ? LogLevel.Warning : LogLevel.Debug, text);
    }
}
