using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>Names a protocol between two addresses and ports, whichever of them is the source.</summary>
internal static class ConnectionKey
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Of(in Flow flow)
    {
        (ulong from, ulong to) = IpProtocol.IsIcmp(flow.Protocol) ? (0u, 0u) : (flow.SourcePort, flow.DestinationPort);
        ulong source = Fingerprint.Of(flow.Source), destination = Fingerprint.Of(flow.Destination);
        return IsLowerFirst(flow)
            ? Fingerprint.Of(source, destination, (from << 32) | (to << 8) | flow.Protocol)
            : Fingerprint.Of(destination, source, (to << 32) | (from << 8) | flow.Protocol);
    }

    /// <summary>Which way round a record has the two ends of its key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsLowerFirst(in Flow flow) => flow.Source != flow.Destination
        ? flow.Source < flow.Destination
        : IpProtocol.IsIcmp(flow.Protocol) || flow.SourcePort <= flow.DestinationPort;

    /// <summary>Whether a key stands for one connection. Without ports, it stands for all between two hosts.</summary>
    public static bool IsExact(in Flow flow) => flow.Has(FlowFields.Ports) || IpProtocol.IsIcmp(flow.Protocol);
}
