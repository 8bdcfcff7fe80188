using System.Runtime.InteropServices;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Makes a record when an address's MAC is first seen in a period of ten minutes, or changes.</summary>
internal sealed class MacSightings(FlowSink emit)
{
    /// <summary>The most addresses, and MACs, in a period. Further ones have no record.</summary>
    public const int Limit = 1 << 17;

    /// <summary>The most records of one MAC in a period: enough to tell a router, without listing all behind it.</summary>
    public const int RecordsPerMac = 64;

    private const long Period = 10 * EventTime.Minute;
    private const ulong GroupBit = 1UL << 40;

    private readonly Dictionary<Address, ulong> _macs = [];
    private readonly Dictionary<Address, int> _records = [];
    private long _since;

    // Half of all packets come from the router, and need no lookup.
    private ulong _spent;

    public void Add(in Address source, ulong mac, long time)
    {
        if (mac == _spent || (mac & GroupBit) != 0 || source.IsUnspecified)
            return;
        bool isKnown = _macs.TryGetValue(source, out ulong last);
        if (last == mac || (!isKnown && _macs.Count == Limit) || _records.Count == Limit)
            return;
        ref int records = ref CollectionsMarshal.GetValueRefOrAddDefault(_records, new Address(0, mac), out _);
        if (records == RecordsPerMac)
        {
            _spent = mac;
            return;
        }

        records++;
        _macs[source] = mac;
        emit(new NameRecord { Time = time, Source = NameSource.Mac, Client = source, Mac = mac }.ToFlow());
    }

    public void Expire(long now)
    {
        if (Math.Abs(now - _since) < Period)
            return;

        // The clock starts only with the second packet.
        if (_since != 0)
        {
            _macs.Clear();
            _records.Clear();
            _spent = 0;
        }

        _since = now;
    }
}
