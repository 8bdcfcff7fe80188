using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>A flow, and how its payloads begin where they carry a name. The rest of them is zeros.</summary>
internal readonly record struct SimulatedFlow(Flow Flow, byte[]? Request = null, byte[]? Reply = null);
