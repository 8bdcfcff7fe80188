using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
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

    /// <summary>Whether this is TCP or UDP without a port, which as a class of services stands for all the rare ports.</summary>
    public bool IsRarePorts => Port == 0 && Protocol is IpProtocol.Tcp or IpProtocol.Udp;

    /// <summary>Saves this service, or returns the saved one.</summary>
    public Service Pass(Archive archive) => new(archive.Pass(Protocol), archive.Pass(Port));

    public override string ToString() => Words.Service(Protocol, Port);
}
