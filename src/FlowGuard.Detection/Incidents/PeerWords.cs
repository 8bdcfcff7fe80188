using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>How a sentence names an anomaly's peer.</summary>
internal static class PeerWords
{
    /// <summary>The name of a peer, where the anomaly has one for it.</summary>
    public static string? NameOf(Anomaly anomaly, Address? peer) =>
        !anomaly.Measure.IsOfLookups && IsNoted(anomaly, peer) ? anomaly.Name?.Text : null;

    /// <summary>Such as "example.com (192.0.2.1) on tcp/443", or "example.com through the proxy 10.0.0.80 on tcp/3128".</summary>
    public static string Of(Anomaly anomaly, Address peer, Service service)
    {
        string? name = NameOf(anomaly, peer);
        string on = service == default ? "" : $" {(service.Port == 0 ? "over" : "on")} {service}";
        if (anomaly.Proxy == peer)
            return name is null ? $"the proxy {peer}{on}" : $"{name} through the proxy {peer}{on}";
        bool isRelayed = IsNoted(anomaly, peer) && anomaly.Proxy != default && anomaly.Proxy != anomaly.Behaviour.Host;
        return (name is null ? $"{peer}" : $"{name} ({peer})") + on + (isRelayed ? $" through the proxy {anomaly.Proxy}" : "");
    }

    // A conversation with a domain is shown by its first address.
    private static bool IsNoted(Anomaly anomaly, Address? peer) => anomaly.Stream is not null || peer == anomaly.NamedPeer;
}
