namespace FlowGuard.Flows.Inputs;

/// <summary>How far reading has come.</summary>
/// <param name="Flows">Flows so far.</param>
/// <param name="Fraction">The share of the inputs' bytes read, from 0 to 1; null for a pipe.</param>
internal readonly record struct ReadProgress(long Flows, double? Fraction);
