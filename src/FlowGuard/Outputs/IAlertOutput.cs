using FlowGuard.Alerts;

namespace FlowGuard.Outputs;

/// <summary>A place that alerts go. One thread uses it at a time.</summary>
internal interface IAlertOutput : IDisposable
{
    /// <summary>The kind of output, for logs and metrics.</summary>
    string Name { get; }

    /// <summary>What "sends alerts to" is followed by.</summary>
    string Description => Name;

    /// <summary>Returns once the alert is as safe as this output can make it.</summary>
    /// <exception cref="AlertRefusedException">Sending this alert again is of no use.</exception>
    /// <exception cref="IOException">The alert may not have arrived, and may be sent again.</exception>
    void Send(Alert alert, CancellationToken cancel);
}
