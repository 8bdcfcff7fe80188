using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Identity;

/// <summary>Where each host is and what it calls itself, as of the step that is being tested.</summary>
internal sealed class HostDirectory : IArchived
{
    private readonly Dictionary<Address, Move> _moved = [];
    private readonly Dictionary<Address, string> _names = [];

    public bool IsEmpty => _moved.Count + _names.Count == 0;

    public Address AddressOf(Address identity) => _moved.TryGetValue(identity, out Move at) ? at.Address : identity;

    public Address IdentityAt(Address address) =>
        _moved.Where(each => each.Value.Address == address).Select(each => each.Key).DefaultIfEmpty(address).First();

    /// <summary>The DHCP name of the host at an address.</summary>
    public string? NameAt(Address address) => _names.GetValueOrDefault(address);

    public List<Address> Named(Predicate<string> isWanted) =>
        [.. _names.Where(each => isWanted(each.Value)).Select(each => each.Key).Order()];

    /// <summary>The address that a host had until some time after the given one, if it had another.</summary>
    public (Address Address, long Until)? FormerOf(Address identity, long since) =>
        _moved.TryGetValue(identity, out Move at) && at.Since > since ? (at.Former, at.Since) : null;

    public void Apply(HostChange change)
    {
        if (change.Identity is { } identity)
        {
            _moved[identity] = new Move(change.Address, AddressOf(identity), change.Time);
            if (identity == change.Address && change.Time == 0)
                _moved.Remove(identity);
        }

        if (change.Name == "")
            _names.Remove(change.Address);
        else if (change.Name is not null && (_names.Count < HostAddresses.Limit || _names.ContainsKey(change.Address)))
            _names[change.Address] = change.Name;
    }

    /// <summary>The next traffic may be of any time, so the times of the moves no longer apply.</summary>
    public void Interrupt()
    {
        foreach ((Address identity, Move at) in _moved.ToArray())
            Apply(new HostChange(at.Address, identity, null));
    }

    public void Transfer(Archive archive)
    {
        archive.Items(
            [.. _moved.OrderBy(each => each.Key)],
            (KeyValuePair<Address, Move> each) => new(archive.Pass(each.Key), new Move(
                archive.Pass(each.Value.Address), archive.Pass(each.Value.Former), archive.Pass(each.Value.Since))),
            each => _moved[each.Key] = each.Value);
        archive.Items(
            [.. _names.OrderBy(each => each.Key)],
            (KeyValuePair<Address, string> each) => new(archive.Pass(each.Key), archive.Pass(each.Value)),
            each => _names[each.Key] = each.Value);
    }

    private readonly record struct Move(Address Address, Address Former, long Since);
}
