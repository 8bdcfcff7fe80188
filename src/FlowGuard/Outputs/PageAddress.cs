using System.Net;
using FlowGuard.Alerts;

namespace FlowGuard.Outputs;

/// <summary>Where this process serves the live page, for links where the settings give no other address.</summary>
internal sealed class PageAddress
{
    private volatile Uri? _served;

    /// <summary>An address that stands for all interfaces is of no use to a reader, so the machine's name replaces it.</summary>
    public void Set(Uri bound) => _served = bound.Host is "0.0.0.0" or "[::]"
        ? new UriBuilder(bound) { Host = Dns.GetHostName() }.Uri
        : bound;

    public Alert AddTo(Alert alert) => alert with { Origin = alert.Origin with { Page = alert.Origin.Page ?? _served } };
}
