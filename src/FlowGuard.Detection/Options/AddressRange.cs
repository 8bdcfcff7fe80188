using System.Numerics;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Options;

/// <summary>The addresses from one to another, both included.</summary>
internal readonly record struct AddressRange(Address First, Address Last) : IComparable<AddressRange>
{
    public static AddressRange Of(Subnet subnet)
    {
        int free = (subnet.Network.IsV4 ? 32 : 128) - subnet.Length;
        return new(subnet.Network, new(subnet.Network.High | Ones(free - 64), subnet.Network.Low | Ones(free)));

        static ulong Ones(int count) => count <= 0 ? 0 : ulong.MaxValue >> Math.Max(0, 64 - count);
    }

    public bool Covers(AddressRange other) => First <= other.First && other.Last <= Last;

    /// <summary>By the first address, and of two that start together the wider first.</summary>
    public int CompareTo(AddressRange other) => First != other.First ? First.CompareTo(other.First) : other.Last.CompareTo(Last);

    /// <summary>An address, CIDR notation, or else the two ends.</summary>
    public override string ToString()
    {
        if (First == Last)
            return First.ToString();
        int free = BitOperations.PopCount(First.High ^ Last.High) + BitOperations.PopCount(First.Low ^ Last.Low);
        var subnet = new Subnet(First, Math.Max(0, (First.IsV4 ? 32 : 128) - free));
        return Of(subnet) == this ? subnet.ToString() : $"{First}-{Last}";
    }
}
