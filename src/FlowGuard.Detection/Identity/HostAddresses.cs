using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Identity;

/// <summary>That a host has moved, or that an address has another name or none.</summary>
/// <param name="Address">The address that it has now.</param>
/// <param name="Identity">Null where only the name changes.</param>
/// <param name="Name">Null where that stays, and empty for none.</param>
/// <param name="Time">When it moved; 0 for an identity that merely made room.</param>
internal readonly record struct HostChange(Address Address, Address? Identity, string? Name, long Time = 0);

/// <summary>
/// Which host is at which home address. A host's identity is the address under which its behaviour was first learned. One that
/// moves swaps identities with its new address, so whoever gets its old address does not get its past too.
/// </summary>
internal sealed class HostAddresses : IArchived
{
    /// <summary>Past this many addresses with another's identity, further moves are not followed.</summary>
    public const int Limit = 1 << 16;

    private readonly Dictionary<Address, Address> _identityAt = [], _addressOf = [];

    public int Count => _identityAt.Count;

    /// <summary>What has changed since this was last emptied.</summary>
    public List<HostChange> Changes { get; } = [];

    public Address IdentityAt(Address address) => _identityAt.GetValueOrDefault(address, address);

    public Address AddressOf(Address identity) => _addressOf.GetValueOrDefault(identity, identity);

    public void Move(Address identity, Address to, long time)
    {
        Address from = AddressOf(identity), displaced = IdentityAt(to);
        if (from == to || (Count >= Limit && from == identity))
            return;
        Put(identity, to);
        Put(displaced, from);
        Changes.Add(new HostChange(to, identity, null, time));
        Changes.Add(new HostChange(from, displaced, null));
    }

    public void Transfer(Archive archive) => archive.Items(
        [.. _identityAt.OrderBy(each => each.Key)],
        (KeyValuePair<Address, Address> each) => new(archive.Pass(each.Key), archive.Pass(each.Value)),
        each => Put(each.Value, each.Key));

    private void Put(Address identity, Address address)
    {
        _identityAt[address] = identity;
        _addressOf[identity] = address;
        if (identity != address)
            return;
        _identityAt.Remove(address);
        _addressOf.Remove(identity);
    }
}
