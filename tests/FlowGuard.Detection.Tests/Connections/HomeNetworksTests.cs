using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Connections;

public class HomeNetworksTests
{
    [Fact]
    public void AnAddressIsAtHomeExactlyWhenASubnetHoldsIt()
    {
        var random = new Random(1);
        int inside = 0;
        for (int round = 0; round < 300; round++)
        {
            uint[] networks = [.. Enumerable.Range(0, 3).Select(_ => (uint)random.NextInt64())];
            Subnet[] subnets = [.. networks.Select(network => Subnet.Parse($"{Address.FromV4(network)}/{random.Next(33)}"))];
            var home = new HomeNetworks(subnets);
            foreach (uint network in networks)
            {
                for (int bit = 0; bit < 32; bit++)
                {
                    Address near = Address.FromV4(network ^ (1u << bit));
                    Assert.Equal(subnets.Any(subnet => subnet.Contains(near)), home.Contains(near));
                    inside += home.Contains(near) ? 1 : 0;
                }
            }
        }

        Assert.InRange(inside, 5000, 25_000);
    }
}
