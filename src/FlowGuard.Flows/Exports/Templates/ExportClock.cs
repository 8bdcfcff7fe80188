namespace FlowGuard.Flows.Exports.Templates;

/// <summary>An exporter's clocks when it sent a datagram.</summary>
/// <param name="Time">Its wall clock.</param>
/// <param name="Uptime">Milliseconds since it started, which only NetFlow v9 gives.</param>
internal readonly record struct ExportClock(long Time, uint? Uptime);
