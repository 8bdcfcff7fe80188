namespace FlowGuard.Detection.Baseline;

/// <summary>How unusual the baseline finds an amount.</summary>
/// <param name="Score">Minus the logarithm of how often a day the network is expected to have it, before calibration.</param>
/// <param name="OwnMost">The most that the host was seen to reach without an alert; 0 for never.</param>
/// <param name="PeersMost">The same for another host like it.</param>
/// <param name="HasAlerted">Whether the same behaviour of this host has alerted before.</param>
internal readonly record struct Rating(float Score, float OwnMost, float PeersMost, bool HasAlerted);
