namespace FlowGuard.Supervision;

internal enum InputFault
{
    /// <summary>Bytes arrive, and no flows come of them.</summary>
    NoFlows,

    /// <summary>There is something to read, and it cannot be read.</summary>
    NotRead,
}

/// <summary>A way in which the service is blind to an input, or to a part of one.</summary>
/// <param name="Input">The kind of input: folder, listen, syslog, interface or topic.</param>
/// <param name="Subject">The input, or the sender, file or folder within it.</param>
/// <param name="Fault">What kind of problem it is.</param>
/// <param name="Text">What was observed, with the subject. It is safe for a terminal.</param>
/// <param name="IsFailure">Whether the input gives no flows at all, which fails /readyz; else it is a warning.</param>
internal sealed record InputProblem(string Input, string Subject, InputFault Fault, string Text, bool IsFailure);
