using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using FlowGuard.Flows;
using FlowGuard.Flows.Captures.Metering;

namespace FlowGuard.Alerts;

/// <summary>Version 1 of Corelight's Community ID, by which Zeek, Suricata and Elastic name the same flow.</summary>
internal static class CommunityId
{
    /// <summary>The id, or null where the record lacks a field that it is made from.</summary>
    [SuppressMessage("Security", "CA5350", Justification = "The specification prescribes SHA-1, as a name and not a defence.")]
    public static string? Of(in Flow flow, ushort seed = 0)
    {
        bool icmp = IpProtocol.IsIcmp(flow.Protocol);
        bool ports = icmp || flow.Protocol is IpProtocol.Tcp or IpProtocol.Udp or IpProtocol.Sctp;
        if (!flow.Has(ports ? FlowFields.Protocol | FlowFields.Ports : FlowFields.Protocol))
            return null;
        (Address Host, ushort Port) first = (flow.Source, flow.SourcePort), second = (flow.Destination, flow.DestinationPort);
        ushort? counterpart =
            icmp && IcmpPairs.Counterpart(flow.Protocol, flow.SourcePort) is >= 0 and var type ? (ushort)type : null;
        second.Port = counterpart ?? second.Port;
        if ((!icmp || counterpart is not null) && first.CompareTo(second) > 0)
            (first, second) = (second, first);

        Span<byte> data = stackalloc byte[40];
        BinaryPrimitives.WriteUInt16BigEndian(data, seed);
        int length = 2 + first.Host.WriteBytes(data[2..]);
        length += second.Host.WriteBytes(data[length..]);
        data[length] = flow.Protocol;
        BinaryPrimitives.WriteUInt16BigEndian(data[(length + 2)..], first.Port);
        BinaryPrimitives.WriteUInt16BigEndian(data[(length + 4)..], second.Port);
        return "1:" + Convert.ToBase64String(SHA1.HashData(data[..(length + (ports ? 6 : 2))]));
    }
}
