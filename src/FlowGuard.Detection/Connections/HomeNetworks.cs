using System.Runtime.CompilerServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>The networks being defended.</summary>
internal sealed class HomeNetworks
{
    private const int BlockBits = 16;
    private readonly Subnet[] _subnets;

    // A bit for each IPv4 /16: whether home has any of it, and whether all. That settles nearly every address.
    private readonly ulong[] _touched = new ulong[(1 << BlockBits) / 64], _covered = new ulong[(1 << BlockBits) / 64];

    public HomeNetworks(IEnumerable<Subnet> subnets)
    {
        _subnets = [.. subnets];
        foreach (Subnet subnet in _subnets.Where(subnet => subnet.Network.IsV4))
        {
            int first = BlockOf(subnet.Network), count = 1 << Math.Max(0, BlockBits - subnet.Length);
            for (int block = first; block < first + count; block++)
            {
                _touched[block / 64] |= 1UL << block;
                _covered[block / 64] |= subnet.Length <= BlockBits ? 1UL << block : 0;
            }
        }
    }

    /// <summary>RFC 1918, RFC 6598 and RFC 4193 addresses, with link-local and loopback ones.</summary>
    public static HomeNetworks Private { get; } = new(
        "10.0.0.0/8 192.168.0.0/16 172.16.0.0/12 100.64.0.0/10 169.254.0.0/16 127.0.0.0/8 fc00::/7 fe80::/10 ::1"
            .Split(' ').Select(Subnet.Parse));

    public IReadOnlyList<Subnet> Subnets => _subnets;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(Address address)
    {
        if (!address.IsV4)
            return Search(address);
        int block = BlockOf(address);
        return (_touched[block >> 6] & (1UL << block)) != 0 && ((_covered[block >> 6] & (1UL << block)) != 0 || Search(address));
    }

    public override string ToString() => string.Join(", ", _subnets);

    private static int BlockOf(Address address) => (ushort)(address.Low >> (32 - BlockBits));

    private bool Search(Address address)
    {
        foreach (ref readonly Subnet subnet in _subnets.AsSpan())
        {
            if (subnet.Contains(address))
                return true;
        }

        return false;
    }
}
