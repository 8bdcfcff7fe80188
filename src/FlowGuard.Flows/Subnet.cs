using System.Globalization;

namespace FlowGuard.Flows;

/// <summary>An IPv4 or IPv6 prefix.</summary>
internal readonly record struct Subnet
{
    private const int MappedBits = 96;
    private readonly Address _mask;

    /// <summary>Makes the prefix of <paramref name="length"/> bits (of 32 for IPv4) that holds an address.</summary>
    public Subnet(Address address, int length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)length, address.IsV4 ? 32u : 128u, nameof(length));
        int bits = address.IsV4 ? length + MappedBits : length;
        _mask = new Address(Mask(bits), Mask(bits - 64));
        Network = new Address(address.High & _mask.High, address.Low & _mask.Low);
        Length = length;
    }

    /// <summary>The first address.</summary>
    public Address Network { get; }

    /// <summary>The number of fixed bits, as written after the slash.</summary>
    public int Length { get; }

    /// <summary>Reads CIDR notation, or one address.</summary>
    /// <exception cref="FormatException">The text is neither.</exception>
    public static Subnet Parse(string text) => TryParse(text, out Subnet subnet)
        ? subnet
        : throw new FormatException($"'{text}' is not an address or a network such as 10.0.0.0/8.");

    /// <summary>Reads CIDR notation, or one address.</summary>
    public static bool TryParse(string text, out Subnet subnet)
    {
        subnet = default;
        string[] parts = text.Split('/', 2, StringSplitOptions.TrimEntries);
        if (!Address.TryParse(parts[0], out Address address))
            return false;
        int most = address.IsV4 ? 32 : 128, length = most;
        if (parts.Length == 2
            && (!int.TryParse(parts[1], NumberStyles.None, CultureInfo.InvariantCulture, out length) || length > most))
            return false;
        subnet = new Subnet(address, length);
        return true;
    }

    /// <summary>Whether the prefix holds an address. No IPv6 prefix holds an IPv4 address.</summary>
    public bool Contains(Address address) =>
        (address.Low & _mask.Low) == Network.Low && (address.High & _mask.High) == Network.High && address.IsV4 == Network.IsV4;

    /// <inheritdoc/>
    public override string ToString() => $"{Network}/{Length}";

    private static ulong Mask(int bits) => bits <= 0 ? 0 : bits >= 64 ? ulong.MaxValue : ulong.MaxValue << (64 - bits);
}
