namespace FlowGuard.Outputs;

/// <summary>An output has not taken an alert, and has said how long to wait before the next attempt.</summary>
internal sealed class RetryLaterException(string answer, TimeSpan wait) : IOException(answer)
{
    public TimeSpan Wait => wait;
}
