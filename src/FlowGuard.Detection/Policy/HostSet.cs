using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Policy;

/// <summary>The hosts that one end of a rule stands for: those listed, or all where none is, less the exceptions.</summary>
internal sealed class HostSet(string? list)
{
    private readonly Items _listed = new(ForbiddenRule.ItemsOf(list, excepted: false));
    private readonly Items _excepted = new(ForbiddenRule.ItemsOf(list, excepted: true));

    public bool Contains(Address host, HomeNetworks home) =>
        (_listed.IsEmpty || _listed.Contain(host, home)) && !_excepted.Contain(host, home);

    private sealed class Items(string[] items)
    {
        private readonly bool _home = items.Contains(ForbiddenRule.Home, StringComparer.OrdinalIgnoreCase);
        private readonly bool _outside = items.Contains(ForbiddenRule.Outside, StringComparer.OrdinalIgnoreCase);
        private readonly Subnet[] _subnets = [.. items.Where(item => Subnet.TryParse(item, out _)).Select(Subnet.Parse)];

        public bool IsEmpty { get; } = items.Length == 0;

        public bool Contain(Address host, HomeNetworks home)
        {
            foreach (ref readonly Subnet subnet in _subnets.AsSpan())
            {
                if (subnet.Contains(host))
                    return true;
            }

            // A group or a broadcast is on neither side.
            return (_home || _outside) && !host.IsMulticast && !host.IsUnspecified && (home.Contains(host) ? _home : _outside);
        }
    }
}
