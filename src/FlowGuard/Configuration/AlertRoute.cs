using FlowGuard.Detection;

namespace FlowGuard.Configuration;

/// <summary>What one output is to get.</summary>
/// <param name="MinSeverity">It hears of an incident from this severity on.</param>
/// <param name="Schema">Null where people read it: they get messages, and no routine updates.</param>
internal sealed record AlertRoute(Severity MinSeverity, AlertFormat? Schema)
{
    /// <summary>A lead has only one format, and counts as low.</summary>
    public bool TakesLeads => Schema == AlertFormat.Ecs && MinSeverity == Severity.Low;
}
