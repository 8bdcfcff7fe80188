namespace FlowGuard.Flows.Devices;

/// <summary>Makes the value of <see cref="Flow.Exporter"/>, which is the same in every process and never 0.</summary>
internal static class ExporterNumber
{
    /// <summary>The number of a device's name or address: its FNV-1a hash, folded to 16 bits.</summary>
    public static ushort Of(ReadOnlySpan<byte> name)
    {
        uint hash = 2166136261;
        foreach (byte character in name)
            hash = (hash ^ character) * 16777619;
        return Math.Max((ushort)1, (ushort)(hash ^ (hash >> 16)));
    }

    public static ushort Of(Address address)
    {
        Span<byte> bytes = stackalloc byte[16];
        return Of(bytes[..address.WriteBytes(bytes)]);
    }
}
