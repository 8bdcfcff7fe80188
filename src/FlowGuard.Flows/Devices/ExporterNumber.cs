using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Devices;

/// <summary>
/// Makes the value of <see cref="Flow.Exporter"/>, which is the same in every process and never 0. A flow has no room for more,
/// so the names and addresses that this process has read are kept here, by their numbers.
/// </summary>
internal static class ExporterNumber
{
    private const int LongestName = 128;

    // Stands in for two devices that have the same number, since to name either could mislead.
    private static readonly object Ambiguous = new();

    // Each is null, a name's bytes, an address or Ambiguous.
    private static readonly object?[] Known = new object[ushort.MaxValue + 1];

    /// <summary>The number of a device's name, or of its address as text.</summary>
    public static ushort Of(ReadOnlySpan<byte> name)
    {
        ushort number = Hash(name);
        name = name[..Math.Min(name.Length, LongestName)];
        object? known = Known[number] ?? Interlocked.CompareExchange(ref Known[number], name.ToArray(), null);
        if (known is not null && !(known is byte[] bytes && name.SequenceEqual(bytes)))
            Known[number] = Ambiguous;
        return number;
    }

    public static ushort Of(Address address)
    {
        ushort number = Hash(address);
        object? known = Known[number] ?? Interlocked.CompareExchange(ref Known[number], address, null);
        if (known is not null && !(known is Address same && same == address))
            Known[number] = Ambiguous;
        return number;
    }

    /// <summary>The number of an address that comes as bytes, or of whatever else stands in its place.</summary>
    public static ushort OfSampler(ReadOnlySpan<byte> bytes) =>
        bytes.Length is 4 or 16 ? Of(Address.FromBytes(bytes)) : Hash(bytes);

    /// <summary>Whether a device of this address can have the number, from the address's bytes or its text.</summary>
    public static bool Fits(ushort number, Address address) =>
        number == Hash(address) || number == Hash(Encoding.ASCII.GetBytes(address.ToString()));

    /// <summary>Null where no device, or more than one, has had the number.</summary>
    public static string? NameOf(ushort number) => Known[number] switch
    {
        byte[] name => Names.Printable(Encoding.UTF8.GetString(name)),
        Address address => address.ToString(),
        _ => null,
    };

    private static ushort Hash(Address address)
    {
        Span<byte> bytes = stackalloc byte[16];
        return Hash(bytes[..address.WriteBytes(bytes)]);
    }

    // FNV-1a, folded to 16 bits.
    private static ushort Hash(ReadOnlySpan<byte> bytes)
    {
        uint hash = 2166136261;
        foreach (byte character in bytes)
            hash = (hash ^ character) * 16777619;
        return Math.Max((ushort)1, (ushort)(hash ^ (hash >> 16)));
    }
}
