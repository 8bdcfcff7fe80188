using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>A value for each end of a conversation: 0 for the lower, 1 for the upper.</summary>
[InlineArray(2)]
internal struct Pair<T>
{
    private T _first;
}
