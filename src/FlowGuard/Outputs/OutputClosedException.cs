namespace FlowGuard.Outputs;

/// <summary>An output has failed in a way that no later attempt can mend.</summary>
internal sealed class OutputClosedException(string cause) : IOException(cause);
