namespace FlowGuard.Flows.Reading;

/// <summary>
/// A file is something other than flows. That fails a file named by the user, but not the folder that holds one.
/// </summary>
internal sealed class NoFlowsException(string cause) : Exception(cause)
{
    public bool IsEmpty { get; init; }
}
