using System.Buffers.Binary;
using System.Net;

namespace FlowGuard.Flows;

/// <summary>An IPv4 or IPv6 address as a 128-bit value. IPv4 is held in its mapped form, ::ffff:a.b.c.d.</summary>
/// <param name="High">The first 64 bits.</param>
/// <param name="Low">The last 64 bits.</param>
public readonly record struct Address(ulong High, ulong Low) : IComparable<Address>
{
    private const ulong MappedPrefix = 0xFFFFUL << 32;

    /// <summary>Whether this is an IPv4 address.</summary>
    public bool IsV4 => High == 0 && Low >> 32 == 0xFFFF;

    /// <summary>Whether this is a multicast address or the IPv4 limited broadcast.</summary>
    internal bool IsMulticast => IsV4 ? (uint)Low >> 28 == 0xE || (uint)Low == uint.MaxValue : High >> 56 == 0xFF;

    /// <summary>Whether this is 0.0.0.0 or ::.</summary>
    internal bool IsUnspecified => High == 0 && Low is 0 or MappedPrefix;

    /// <summary>Makes an IPv4 address from its 32 bits, first octet highest.</summary>
    public static Address FromV4(uint value) => new(0, MappedPrefix | value);

    /// <summary>Makes an address from its 4 or 16 bytes in network order.</summary>
    public static Address FromBytes(ReadOnlySpan<byte> bytes) => bytes.Length == 4
        ? FromV4(BinaryPrimitives.ReadUInt32BigEndian(bytes))
        : new(BinaryPrimitives.ReadUInt64BigEndian(bytes), BinaryPrimitives.ReadUInt64BigEndian(bytes[8..]));

    /// <summary>Reads an address, as <see cref="TryParse(string, out Address)"/> does.</summary>
    /// <exception cref="FormatException">The text is not an address.</exception>
    public static Address Parse(string text) =>
        TryParse(text, out Address address) ? address : throw new FormatException($"'{text}' is not an IP address.");

    /// <summary>Reads dotted IPv4, where leading zeros are decimal, or IPv6.</summary>
    public static bool TryParse(string text, out Address address) =>
        TryParse(System.Text.Encoding.UTF8.GetBytes(text.Trim()), out address);

    internal static bool TryParse(ReadOnlySpan<byte> text, out Address address)
    {
        if (TryParseV4(text, out address))
            return true;
        Span<byte> bytes = stackalloc byte[16];
        if (!text.Contains((byte)':') || !IPAddress.TryParse(text, out IPAddress? parsed))
            return false;
        parsed.TryWriteBytes(bytes, out int length);
        address = FromBytes(bytes[..length]);
        return true;
    }

    // IPAddress would read 010 as octal and "7" as 0.0.0.7, and allocates.
    private static bool TryParseV4(ReadOnlySpan<byte> text, out Address address)
    {
        Span<byte> padded = stackalloc byte[ShortValues.Reach];
        uint value = 0;
        bool isV4 = text.TryCopyTo(padded) && ShortValues.TryParseV4(padded, text.Length, out value);
        address = isV4 ? FromV4(value) : default;
        return isV4;
    }

    /// <summary>Writes the 4 or 16 bytes in network order, and returns how many.</summary>
    public int WriteBytes(Span<byte> destination)
    {
        if (IsV4)
        {
            BinaryPrimitives.WriteUInt32BigEndian(destination, (uint)Low);
            return 4;
        }

        BinaryPrimitives.WriteUInt64BigEndian(destination, High);
        BinaryPrimitives.WriteUInt64BigEndian(destination[8..], Low);
        return 16;
    }

    /// <summary>Converts to the framework's address type.</summary>
    public IPAddress ToIPAddress()
    {
        Span<byte> bytes = stackalloc byte[16];
        return new IPAddress(bytes[..WriteBytes(bytes)]);
    }

    /// <inheritdoc/>
    public bool Equals(Address other) => Low == other.Low && High == other.High;

    /// <inheritdoc/>
    public int CompareTo(Address other) => High != other.High ? High.CompareTo(other.High) : Low.CompareTo(other.Low);

    /// <inheritdoc/>
    public override int GetHashCode() => SeededHash.Of(High, Low);

    /// <inheritdoc/>
    public override string ToString() => ToIPAddress().ToString();

    /// <summary>Compares two addresses as numbers.</summary>
    public static bool operator <(Address left, Address right) => left.CompareTo(right) < 0;

    /// <summary>Compares two addresses as numbers.</summary>
    public static bool operator >(Address left, Address right) => left.CompareTo(right) > 0;

    /// <summary>Compares two addresses as numbers.</summary>
    public static bool operator <=(Address left, Address right) => left.CompareTo(right) <= 0;

    /// <summary>Compares two addresses as numbers.</summary>
    public static bool operator >=(Address left, Address right) => left.CompareTo(right) >= 0;
}
