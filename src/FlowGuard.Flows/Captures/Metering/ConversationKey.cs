using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>What both directions of a conversation share: its two ends, the lower one first, and the protocol.</summary>
internal struct ConversationKey
{
    private const ushort NoCounterpart = ushort.MaxValue;

    public Address Lower, Upper;

    // The lower end's port, the upper end's, the protocol and whether there are ports, in one word to compare and hash.
    private ulong _rest;

    public readonly byte Protocol => (byte)(_rest >> 8);

    public readonly bool IsV4 => Lower.IsV4 && Upper.IsV4;

    public readonly bool HasPorts => (_rest & 1) != 0;

    /// <summary>Makes a packet's key, and returns which end sent it: 0 for the lower, 1 for the upper.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(in Packet packet, out ConversationKey key)
    {
        (ulong from, ulong to) = packet.Protocol is IpProtocol.Icmp or IpProtocol.IcmpV6
            ? IcmpEnds(packet)
            : (packet.SourcePort, packet.DestinationPort);
        ulong kind = ((ulong)packet.Protocol << 8) | (packet.HasPorts ? 1UL : 0);
        (ulong sourceHigh, ulong sourceLow) = packet.Source;
        (ulong destinationHigh, ulong destinationLow) = packet.Destination;

        // A packet's direction is a coin toss to the branch predictor, so the ends are swapped with a mask.
        int sender = sourceLow != destinationLow ? Bit(sourceLow > destinationLow)
            : sourceHigh != destinationHigh ? Bit(sourceHigh > destinationHigh)
            : Bit(from > to);
        ulong swap = (ulong)-(long)sender;
        ulong high = (sourceHigh ^ destinationHigh) & swap, low = (sourceLow ^ destinationLow) & swap, port = (from ^ to) & swap;
        key.Lower = new Address(sourceHigh ^ high, sourceLow ^ low);
        key.Upper = new Address(destinationHigh ^ high, destinationLow ^ low);
        key._rest = ((from ^ port) << 32) | ((to ^ port) << 16) | kind;
        return sender;

        static int Bit(bool value) => value ? 1 : 0;
    }

    /// <summary>The key of an IPv4 conversation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Expand(in ShortKey key) =>
        (Lower, Upper, _rest) = (Address.FromV4((uint)(key.Ends >> 32)), Address.FromV4((uint)key.Ends), key.Rest);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ShortKey Shorten() => IsV4
        ? new((Lower.Low << 32) | (uint)Upper.Low, _rest)
        : new((uint)SeededHash.Of(Lower, Upper, _rest), _rest | ShortKey.Hashed);

    /// <summary>Which end sent one of the conversation's packets. Between one address and itself, only ports tell.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int SenderOf(in Packet packet) =>
        (Lower == Upper ? packet.SourcePort == Port(0) : packet.Source == Lower) ? 0 : 1;

    /// <summary>An end's port; for ICMP, the type and code that it sends, as the high and the low byte.</summary>
    public readonly ushort Port(int end) => (ushort)(_rest >> (end == 0 ? 32 : 16));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Matches(in ConversationKey other) =>
        ((_rest ^ other._rest) | (Lower.Low ^ other.Lower.Low) | (Upper.Low ^ other.Upper.Low)
            | (Lower.High ^ other.Lower.High) | (Upper.High ^ other.Upper.High)) == 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int Hash() => Shorten().Hash();

    // A request and its reply get the same two ends; any other message has a conversation of its own.
    private static (ushort From, ushort To) IcmpEnds(in Packet packet)
    {
        int counterpart = IcmpPairs.Counterpart(packet.Protocol, packet.SourcePort);
        return ((ushort)((packet.SourcePort << 8) | packet.DestinationPort),
            counterpart < 0 ? NoCounterpart : (ushort)((counterpart << 8) | packet.DestinationPort));
    }
}
