namespace FlowGuard.Configuration;

/// <summary>A flag or setting is wrong. The message is fit to show a user.</summary>
internal sealed class UsageException(string message) : Exception(message);
