namespace FlowGuard.Flows.Devices;

/// <summary>
/// Puts the real host in place of a NAT device's outside address. A source is always named before translation, so only the
/// destination can be wrong.
/// </summary>
internal static class AddressTranslation
{
    /// <param name="flow">The flow as exported.</param>
    /// <param name="source">The source after translation; unspecified where the record gives none.</param>
    /// <param name="destination">The destination after translation, likewise.</param>
    /// <param name="port">The destination port after translation, or 0.</param>
    public static void Undo(ref Flow flow, Address source, Address destination, ushort port)
    {
        if (destination.IsUnspecified || !IsRealHost(flow, source, destination))
            return;
        flow.Destination = destination;
        if (port != 0 && !IpProtocol.IsIcmp(flow.Protocol))
            flow.DestinationPort = port;
    }

    private static bool IsRealHost(in Flow flow, Address source, Address destination)
    {
        int further = Depth(destination) - Depth(flow.Destination);

        // A whole session needs no pairing. Only a forwarded port hides its host; a redirect to a proxy would hide the peer.
        if (!flow.IsOneWay())
            return further >= 0 && Depth(flow.Source) == 0;

        // MikroTik and Palo Alto tell what happened to the packets, and repeat an address that did not change. FortiGate
        // names the inside host in both directions, and leaves the unchanged address zero.
        if (source.IsUnspecified)
            return further > 0;
        return further >= 0 || source != flow.Source;
    }

    // How far inside an address is: public, a carrier's shared range (RFC 6598), or private (RFC 1918 and RFC 4193).
    private static int Depth(Address address)
    {
        uint bits = (uint)address.Low;
        if (!address.IsV4)
            return address.High >> 57 == 0xFC >> 1 ? 2 : 0;
        return bits >> 24 == 10 || bits >> 20 == 0xAC1 || bits >> 16 == 0xC0A8 ? 2 : bits >> 22 == 0x6440 >> 6 ? 1 : 0;
    }
}
