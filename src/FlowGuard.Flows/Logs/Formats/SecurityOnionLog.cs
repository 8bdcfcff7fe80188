using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Zeek's connections as Security Onion stores them: ECS, but for the counters and the duration.</summary>
internal sealed class SecurityOnionLog : EcsLog
{
    public override string Name => "Security Onion";

    public override Column[] Columns =>
    [
        new(Field.Bytes, "client.ip_bytes") { Identifies = true, Preference = Preference.Best },
        new(Field.ReplyBytes, "server.ip_bytes") { Identifies = true, Preference = Preference.Best },
    ];

    public override void Prepare(LogRecord record)
    {
        if (!record.IsChosen(Field.Duration))
            record.SetUnit(Field.Duration, Unit.Plain);
    }
}
