using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Identity;

/// <summary>Follows home hosts across addresses by their DHCP leases and MACs, and never by a router's MAC.</summary>
internal sealed class Devices(HostAddresses addresses) : IArchived
{
    private const int Limit = 1 << 16;
    private const long Generation = 14 * EventTime.Day;

    // A MAC that had one address alone for this long is a host's. A remote access server takes several leases at once.
    private const long SettledByPackets = EventTime.Hour, SettledByLease = EventTime.Minute;

    // A MAC that has changed its address sooner than that so many times is a router's.
    private const int RouterChanges = 3;

    private static readonly Subnet LinkLocalV4 = Subnet.Parse("169.254.0.0/16"), LinkLocalV6 = Subnet.Parse("fe80::/10");

    private readonly AgingTable<Device> _devices = new(Generation, Limit);
    private readonly AgingTable<Holder> _holders = new(Generation, Limit);

    /// <summary>Takes a record of a lease or of a MAC.</summary>
    /// <param name="record">The record.</param>
    /// <param name="step">Its step.</param>
    /// <param name="follows">False where hosts are only named.</param>
    public void Observe(in NameRecord record, in Step step, bool follows)
    {
        Address address = record.Client;
        bool isLease = record.Source == NameSource.Lease;
        if (record.Mac == 0 || address.IsUnspecified || LinkLocalV4.Contains(address) || LinkLocalV6.Contains(address))
            return;
        _devices.Advance(step.Age);
        _holders.Advance(step.Age);
        ulong key = Fingerprint.Of(record.Mac, address.IsV4 ? 1u : 0u, 0);
        if (!_devices.TryFind(key, out Device device))
            device = new Device { Address = address, Identity = addresses.IdentityAt(address), Since = step.Age };
        if (!isLease && (device.IsLeased || device.QuickChanges >= RouterChanges))
            return;
        bool isNews = !_holders.TryFind(Fingerprint.Of(address), out Holder holder) || holder.Device != key;

        // An address that is leased to one MAC, and sent from by another, may be behind a router.
        if (!isLease && isNews && _devices.TryFind(holder.Device, out Device other) && other.IsLeased && other.Address == address)
            return;
        if (!step.Home.Contains(address))
        {
            _devices.Set(key, device with { QuickChanges = RouterChanges });
            return;
        }

        if (device.Address != address)
            Change(ref device, key, record, step.Age, follows);
        PeerName? name = isLease && !record.Name.IsEmpty ? PublicSuffixes.Parse(record.Name) : device.Name;
        if (isLease ? isNews || name?.Name != device.Name?.Name : isNews && holder.Device != 0)
            addresses.Changes.Add(new HostChange(address, null, name?.Text ?? ""));
        _holders.Set(Fingerprint.Of(address), new Holder(key));
        _devices.Set(key, device with { Name = name, IsLeased = device.IsLeased || isLease });
    }

    public void Transfer(Archive archive)
    {
        _devices.Transfer(archive);
        _holders.Transfer(archive);
    }

    private void Change(ref Device device, ulong key, in NameRecord record, long age, bool follows)
    {
        bool isLease = record.Source == NameSource.Lease;
        if (_holders.TryFind(Fingerprint.Of(device.Address), out Holder holder) && holder.Device == key)
        {
            _holders.Set(Fingerprint.Of(device.Address), default);
            if (device.Name is not null)
                addresses.Changes.Add(new HostChange(device.Address, null, ""));
        }

        bool isMove = follows && age - device.Since >= (isLease ? SettledByLease : SettledByPackets);
        Address former = addresses.AddressOf(device.Identity);
        if (isMove)
        {
            addresses.Move(device.Identity, record.Client, record.Time);

            // Whoever has had its old address meanwhile goes on under the identity that is left there.
            if (_holders.TryFind(Fingerprint.Of(former), out holder) && _devices.TryFind(holder.Device, out Device guest))
                _devices.Set(holder.Device, guest with { Identity = addresses.IdentityAt(former) });
        }
        else if (!isLease)
        {
            // What looked like a move was a router's second host.
            if (device.Former != default)
                addresses.Move(device.Identity, device.Former, time: 0);
            device.QuickChanges++;
        }

        device.Former = isMove && !isLease ? former : default;
        device.Address = record.Client;
        device.Identity = addresses.IdentityAt(record.Client);
        device.Since = age;
    }

    private record struct Holder(ulong Device) : IArchived
    {
        public void Transfer(Archive archive) => Device = archive.Pass(Device);
    }

    private struct Device : IArchived
    {
        public Address Address, Identity;

        /// <summary>Where it was before a move that only its packets have shown.</summary>
        public Address Former;

        /// <summary>The baseline's age when it came to its address.</summary>
        public long Since;

        public byte QuickChanges;
        public bool IsLeased;
        public PeerName? Name;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Address);
            archive.Value(ref Identity);
            archive.Value(ref Former);
            archive.Value(ref Since);
            archive.Value(ref QuickChanges);
            archive.Value(ref IsLeased);
            Name = PeerName.Pass(archive, Name);
        }
    }
}
