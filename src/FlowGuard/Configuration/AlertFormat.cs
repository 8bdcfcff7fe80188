namespace FlowGuard.Configuration;

internal enum AlertFormat
{
    Ecs,
    Ocsf,
    Cef,
}
