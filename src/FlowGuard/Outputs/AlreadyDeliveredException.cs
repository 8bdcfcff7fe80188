namespace FlowGuard.Outputs;

/// <summary>An output has not taken an alert because it has it already, as after a crash.</summary>
internal sealed class AlreadyDeliveredException(string answer) : IOException(answer);
