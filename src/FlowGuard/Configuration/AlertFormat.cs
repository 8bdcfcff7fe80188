namespace FlowGuard.Configuration;

/// <summary>The schemas, in which every event is written for a program to read.</summary>
internal enum AlertFormat
{
    Ecs,
    Ocsf,
    Cef,
}

/// <summary>What a webhook is sent: the schemas, with the same numbers, or a chat service's messages.</summary>
internal enum WebhookFormat
{
    Ecs = AlertFormat.Ecs,
    Ocsf = AlertFormat.Ocsf,
    Cef = AlertFormat.Cef,
    Slack,
    Teams,
}
