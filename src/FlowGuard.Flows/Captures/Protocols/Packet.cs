namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>What the decoders find in a frame. Each checks lengths first, fills its fields and calls the next.</summary>
internal struct Packet
{
    public Address Source, Destination;

    /// <summary>The IP packet's length, header included.</summary>
    public long Length;

    /// <summary>The ports; for ICMP, the type and the code.</summary>
    public ushort SourcePort, DestinationPort;
    public byte Protocol;
    public TcpBits TcpFlags;

    /// <summary>Whether the transport header was there to read.</summary>
    public bool HasPorts;

    /// <summary>Whether tunnels are opened.</summary>
    public bool OpensTunnels;

    /// <summary>How many tunnels were opened to reach this packet.</summary>
    public byte Depth;

    /// <summary>The bytes that the snapshot length cut from the end of the frame.</summary>
    public long Uncaptured;

    /// <summary>
    /// Where the IP payload is in the frame: the captured bytes from its start to the frame's end, and its whole length.
    /// </summary>
    public int PayloadFromEnd, PayloadLength;

    public Fragment Fragment;

    /// <summary>The sender's MAC in the link header next to the IP header; 0 where there is none.</summary>
    public ulong SourceMac;

    /// <summary>As much of the IP payload as the frame holds.</summary>
    public readonly ReadOnlySpan<byte> PayloadIn(ReadOnlySpan<byte> frame) =>
        frame.Slice(frame.Length - PayloadFromEnd, Math.Min(PayloadFromEnd, PayloadLength));
}
