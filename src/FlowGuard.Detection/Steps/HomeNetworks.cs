using FlowGuard.Flows;

namespace FlowGuard.Detection.Steps;

/// <summary>The networks being defended.</summary>
internal sealed class HomeNetworks(IEnumerable<Subnet> subnets)
{
    private readonly Subnet[] _subnets = [.. subnets];

    /// <summary>RFC 1918, RFC 6598 and RFC 4193 addresses, with link-local and loopback ones.</summary>
    public static HomeNetworks Private { get; } = new(
        "10.0.0.0/8 192.168.0.0/16 172.16.0.0/12 100.64.0.0/10 169.254.0.0/16 127.0.0.0/8 fc00::/7 fe80::/10 ::1"
            .Split(' ').Select(Subnet.Parse));

    public IReadOnlyList<Subnet> Subnets => _subnets;

    public bool Contains(Address address)
    {
        foreach (ref readonly Subnet subnet in _subnets.AsSpan())
        {
            if (subnet.Contains(address))
                return true;
        }

        return false;
    }

    public override string ToString() => string.Join(", ", _subnets);
}
