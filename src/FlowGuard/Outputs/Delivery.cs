using FlowGuard.Alerts;

namespace FlowGuard.Outputs;

/// <summary>An alert on its way to one output.</summary>
internal sealed class Delivery(OutputSender sender, Alert alert)
{
    private volatile DeliveryState _state;

    public OutputSender Sender => sender;

    public Alert Alert => alert;

    public DeliveryState State { get => _state; set => _state = value; }
}

internal enum DeliveryState
{
    Pending,
    Delivered,
    Refused,

    /// <summary>The stream has left this process, and its next owner sends the alert.</summary>
    Cancelled,
}
