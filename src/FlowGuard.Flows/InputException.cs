namespace FlowGuard.Flows;

/// <summary>An input cannot be used. The message names the file, the place and the cause, and is fit to show a user.</summary>
public sealed class InputException(string message, Exception? cause = null) : Exception(message, cause);
