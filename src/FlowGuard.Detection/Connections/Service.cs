using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// A protocol and a destination port. The port is 0 for a whole protocol, and the default stands for any service.
/// </summary>
internal readonly record struct Service(byte Protocol, ushort Port)
{
    public static Service Of(in Flow flow) =>
        new(flow.Protocol, IpProtocol.IsIcmp(flow.Protocol) ? default : flow.DestinationPort);

    public static Service FromCode(uint code) => new((byte)(code >> 16), (ushort)code);

    public uint Code => ((uint)Protocol << 16) | Port;

    /// <summary>
    /// Services whose clients log in once and stay: FTP, SSH, Telnet, rexec, rlogin, RDP, VNC and WinRM, with the mailbox
    /// protocols. Those that reconnect for each request, such as HTTP, SMB and databases, are judged as any other.
    /// </summary>
    public bool IsLogin => Protocol == IpProtocol.Tcp
        && Port is 21 or 22 or 23 or 110 or 143 or 512 or 513 or 993 or 995 or 3389 or (>= 5900 and <= 5909) or 5985 or 5986;

    public bool IsMail => Protocol == IpProtocol.Tcp && Port is 25 or 465 or 587;

    public bool IsDns => Port == 53;

    public static Service Load(BinaryReader reader) => new(reader.ReadByte(), reader.ReadUInt16());

    public void Save(BinaryWriter writer)
    {
        writer.Write(Protocol);
        writer.Write(Port);
    }

    public override string ToString() => Words.Service(Protocol, Port);
}
