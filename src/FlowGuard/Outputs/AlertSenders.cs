using FlowGuard.Supervision;

namespace FlowGuard.Outputs;

/// <summary>The service's outputs, each with its sender. One that is lost ends the service.</summary>
internal sealed class AlertSenders(IReadOnlyList<OutputSender> senders, Lifetime lifetime) : IDisposable
{
    private volatile string? _stoppedBy;

    public IReadOnlyList<OutputSender> All => senders;

    /// <summary>Why alerts were left undelivered, where the service gave up on an output.</summary>
    public string? LostOutput => _stoppedBy ?? senders.Select(sender => sender.GiveUpReason).OfType<string>().FirstOrDefault();

    /// <summary>Stops the service where an output is closed for good, or has kept failing and holds up the input.</summary>
    public void StopIfOneIsLost(bool blocked)
    {
        foreach (OutputSender sender in senders)
        {
            if (sender.GiveUpReason is { } cause && (blocked || sender.IsClosed))
            {
                _stoppedBy = cause;
                lifetime.Stop();
            }
        }
    }

    public void Dispose()
    {
        foreach (OutputSender sender in senders)
            sender.Dispose();
    }
}
