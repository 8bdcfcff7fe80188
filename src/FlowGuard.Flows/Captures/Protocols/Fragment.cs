namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>A packet's place in a fragmented IP datagram. The default value is that of a whole packet.</summary>
internal readonly record struct Fragment(DatagramId Datagram, ushort Offset, bool More)
{
    /// <summary>Whether the datagram is a tunnel's, and the packet is the one found inside its first fragment.</summary>
    public bool Opened { get; init; }

    public bool IsPart => More || Offset != 0;
}

/// <summary>What the fragments of one datagram share.</summary>
internal readonly record struct DatagramId(Address Source, Address Destination, uint Id, byte Protocol)
{
    public override int GetHashCode() => HashCode.Combine(Source, Destination, Id, Protocol);
}
