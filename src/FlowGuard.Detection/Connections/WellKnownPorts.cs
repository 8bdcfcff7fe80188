using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>What a service usually is. These choose the words and the kind of an alert, and never whether there is one.</summary>
internal static class WellKnownPorts
{
    /// <summary>FTP, SSH, Telnet, rexec, rlogin, RDP, VNC and WinRM, with the mailbox protocols.</summary>
    public static bool IsLogin(Service service) => service.Protocol == IpProtocol.Tcp
        && service.Port is 21 or 22 or 23 or 110 or 143 or 512 or 513 or 993 or 995 or 3389
            or (>= 5900 and <= 5909) or 5985 or 5986;

    public static bool IsMail(Service service) => service.Protocol == IpProtocol.Tcp && service.Port is 25 or 465 or 587;

    public static bool IsDns(Service service) => service.Port == 53;
}
