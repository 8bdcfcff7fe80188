using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Follows hosts within the DHCP and VPN pools that the settings name, by flows alone. A host has moved where an address that
/// has just come into use takes up a habit of that host alone, whose own address has been silent since.
/// </summary>
internal sealed class AddressPools(DetectionOptions options, HostAddresses addresses) : IArchived
{
    private const int AddressLimit = 1 << 16, HabitLimit = 1 << 17;

    // An address that was silent for this long may have passed to another host. The old one may be in use for a moment more.
    private const long Absence = 30 * EventTime.Minute, Overlap = EventTime.Minute;

    // A habit is a peer and service that one host has come back to so many times, each after such a pause.
    private const int HabitVisits = 3;
    private const long Pause = 10 * EventTime.Second;

    private readonly HomeNetworks? _pools = options.Pools.Count > 0 ? new(options.Pools.Select(Subnet.Parse)) : null;
    private readonly AgingTable<Presence> _presences = new(7 * EventTime.Day, AddressLimit);
    private readonly AgingTable<Habit> _habits = new(4 * EventTime.Day, HabitLimit);

    public bool HasAny => _pools is not null;

    public void Advance(long age)
    {
        _presences.Advance(age);
        _habits.Advance(age);
    }

    /// <summary>Takes a connection that has its real addresses.</summary>
    public void Observe(in Connection connection, long age)
    {
        Address address = connection.Flow.Source;
        if (!_pools!.Contains(address) || connection.Direction == Direction.Inbound)
            return;
        if (!_presences.TryFind(connection.Source, out Presence presence) || age - presence.LastSeen >= Absence)
            presence = presence with { Arrived = age, IsRecognised = false };
        presence.LastSeen = age;
        Address identity = addresses.IdentityAt(address);
        ulong key = Fingerprint.Of(connection.Peer, 0, connection.Service.Code);
        if (!_habits.TryFind(key, out Habit habit))
        {
            habit = new Habit { Owner = identity, LastVisit = age };
        }
        else if (habit.Owner == identity)
        {
            presence.IsRecognised |= habit.Visits >= HabitVisits;
            habit.Visits += (byte)(age - habit.LastVisit >= Pause && habit.Visits < HabitVisits ? 1 : 0);
            habit.LastVisit = age;
        }
        else if (habit.Visits >= HabitVisits && (habit.Owner == presence.FormerIdentity || HasLeft(habit.Owner, presence)))
        {
            Move(habit.Owner, ref presence, connection.Flow);
        }
        else
        {
            // It has several users, so it is nobody's.
            habit = default;
        }

        _habits.Set(key, habit);
        _presences.Set(connection.Source, presence);
    }

    public void Transfer(Archive archive)
    {
        _presences.Transfer(archive);
        _habits.Transfer(archive);
    }

    private bool HasLeft(Address identity, in Presence newcomer) => !newcomer.IsRecognised
        && _presences.TryFind(Fingerprint.Of(addresses.AddressOf(identity)), out Presence old)
        && old.LastSeen <= newcomer.Arrived + Overlap;

    // Should either address show a habit of the identity that it had, the move is undone.
    private void Move(Address identity, ref Presence to, in Flow flow)
    {
        bool isUndoing = identity == to.FormerIdentity;
        ulong from = Fingerprint.Of(addresses.AddressOf(identity));
        if (_presences.TryFind(from, out Presence left))
            _presences.Set(from, left with { FormerIdentity = isUndoing ? default : identity, IsRecognised = false });
        to.FormerIdentity = isUndoing ? default : addresses.IdentityAt(flow.Source);
        to.IsRecognised = true;
        addresses.Move(identity, flow.Source, isUndoing ? 0 : flow.Start);
    }

    // Its times are ages of the baseline.
    private struct Presence : IArchived
    {
        public long Arrived, LastSeen;
        public Address FormerIdentity;

        /// <summary>Whether it has shown a habit of its identity since it arrived.</summary>
        public bool IsRecognised;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Arrived);
            archive.Value(ref LastSeen);
            archive.Value(ref FormerIdentity);
            archive.Value(ref IsRecognised);
        }
    }

    private struct Habit : IArchived
    {
        public Address Owner;
        public long LastVisit;
        public byte Visits;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Owner);
            archive.Value(ref LastVisit);
            archive.Value(ref Visits);
        }
    }
}
