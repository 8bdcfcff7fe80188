using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>Where a connection goes. Saved states hold the numbers.</summary>
internal enum Direction : byte
{
    Outbound = 0,
    Internal = 1,

    /// <summary>Opened from outside, whatever its destination.</summary>
    Inbound = 2,
}

internal static class Directions
{
    public const int Count = 3;

    public static Direction DirectionOf(this HomeNetworks home, in Flow flow) =>
        !home.Contains(flow.Source) ? Direction.Inbound
        : home.Contains(flow.Destination) ? Direction.Internal
        : Direction.Outbound;
}
