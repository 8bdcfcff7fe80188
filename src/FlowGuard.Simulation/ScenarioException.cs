namespace FlowGuard.Simulation;

/// <summary>A scenario cannot be staged as described. The message is fit to show a user.</summary>
internal sealed class ScenarioException(string message) : Exception(message);
