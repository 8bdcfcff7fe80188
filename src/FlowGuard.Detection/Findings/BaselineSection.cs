namespace FlowGuard.Detection.Findings;

/// <summary>A titled list of things that a detector has learned, in words.</summary>
internal sealed record BaselineSection(string Title, IReadOnlyList<string> Lines);
