using FlowGuard.Detection;

namespace FlowGuard.Alerts;

/// <summary>How a kind of anomaly is named in alerts, and the MITRE ATT&amp;CK technique where one fits.</summary>
internal sealed record AnomalyClass(string Name, string Title, AttackTechnique? Attack = null)
{
    public static AnomalyClass Of(AnomalyKind kind) => kind switch
    {
        AnomalyKind.TrafficMix => new("traffic_mix", "Unusual traffic mix"),
        AnomalyKind.Surge => new("surge", "Traffic surge"),
        AnomalyKind.Drop => new("drop", "Traffic drop"),
        AnomalyKind.HostScan => new("host_scan", "Host scan", new("T1046", "Network Service Discovery", "TA0007", "Discovery")),
        AnomalyKind.PortScan => new("port_scan", "Port scan", new("T1046", "Network Service Discovery", "TA0007", "Discovery")),
        AnomalyKind.Flood => new("flood", "Flood", new("T1498", "Network Denial of Service", "TA0040", "Impact")),
        AnomalyKind.PasswordGuessing =>
            new("password_guessing", "Password guessing", new("T1110", "Brute Force", "TA0006", "Credential Access")),
        AnomalyKind.Spam => new("spam", "Spam"),
        AnomalyKind.Upload => new("upload", "Large upload"),
        AnomalyKind.DnsTunnel =>
            new("dns_tunnel", "DNS tunnel", new("T1572", "Protocol Tunneling", "TA0011", "Command and Control")),
        AnomalyKind.Beacon => new(
            "beacon", "Beacon", new("T1071", "Application Layer Protocol", "TA0011", "Command and Control")),
        AnomalyKind.LateralMovement =>
            new("lateral_movement", "Lateral movement", new("T1021", "Remote Services", "TA0008", "Lateral Movement")),
        AnomalyKind.FeedSilent => new("feed_silent", "Silent feed"),
        AnomalyKind.CommandChannel => new(
            "command_channel", "Command channel", new("T1071", "Application Layer Protocol", "TA0011", "Command and Control")),
        AnomalyKind.Tunnel => new("tunnel", "Tunnel", new("T1572", "Protocol Tunneling", "TA0011", "Command and Control")),
        AnomalyKind.HeldConnections =>
            new("held_connections", "Connections held open", new("T1499", "Endpoint Denial of Service", "TA0040", "Impact")),
        AnomalyKind.BehaviourChange => new("behaviour_change", "Change of behaviour"),
        AnomalyKind.Outage => new("outage", "Outage"),
        AnomalyKind.Watchlist => new("watchlist", "Watchlist hit"),
        AnomalyKind.InboundSession => new(
            "inbound_session", "Inbound session", new("T1133", "External Remote Services", "TA0001", "Initial Access")),
        AnomalyKind.Forbidden => new("forbidden", "Forbidden connection"),
        _ => throw new ArgumentOutOfRangeException(nameof(kind)),
    };
}

internal sealed record AttackTechnique(string Id, string Name, string TacticId, string Tactic);
