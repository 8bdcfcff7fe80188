using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Volume;

/// <summary>A host, and by how much its traffic is above its usual.</summary>
internal readonly record struct Excess(Address Host, double Amount);

/// <summary>The traffic of each initiator and each responder in the open bin, and the usual traffic of the busy ones.</summary>
internal sealed class Talkers
{
    /// <summary>Hosts in each role. Beyond it only those with a large flow are taken, up to as many again.</summary>
    public const int Limit = 32_768;

    private const double LargeFlowBytes = 100_000;

    // How many initiators' transfers are set aside. Several downloads and backups may overlap by chance.
    private const int SetAside = 3;

    // A host is remembered while it has this share of the traffic, which bounds their number. The memory is in bins.
    private const double LeastShare = 0.001, Memory = 30;

    private readonly Dictionary<Address, Entry> _initiators = [], _responders = [];
    private int _binsLearned;

    public int Count => Math.Max(_initiators.Count, _responders.Count);

    public void Add(in Flow flow, Amount amount, bool answered)
    {
        Add(_initiators, flow.Source, amount, answered);
        Add(_responders, flow.Destination, amount, answered: false);
    }

    /// <summary>The answered traffic of the few busiest initiators: downloads, backups and busy desks.</summary>
    public double LargestTransfers(Measure measure)
    {
        Span<double> largest = stackalloc double[SetAside];
        foreach (Entry entry in _initiators.Values)
        {
            double value = entry.Transfers[measure];
            for (int i = 0; i < SetAside && value > largest[^1]; i++)
                (largest[i], value) = (Math.Max(largest[i], value), Math.Min(largest[i], value));
        }

        double sum = 0;
        foreach (double value in largest)
            sum += value;
        return sum;
    }

    /// <summary>The initiators or the responders that are above their usual, farthest first.</summary>
    public List<Excess> Risen(Measure measure, bool initiators) =>
    [
        .. (initiators ? _initiators : _responders)
            .Select(host => new Excess(host.Key, host.Value.Now[measure] - host.Value.Usual[measure]))
            .Where(excess => excess.Amount > 0).OrderByDescending(excess => excess.Amount).ThenBy(excess => excess.Host),
    ];

    /// <summary>Ends the bin. Where it was a usual one, its total is given and it is learned.</summary>
    public void CloseBin(Amount? usualTotal)
    {
        _binsLearned += usualTotal is null || _binsLearned >= Memory ? 0 : 1;
        double gain = usualTotal is null ? 0 : 1.0 / _binsLearned;
        Amount least = (usualTotal ?? default) * LeastShare;
        foreach (Dictionary<Address, Entry> hosts in (ReadOnlySpan<Dictionary<Address, Entry>>)[_initiators, _responders])
        {
            foreach ((Address host, Entry entry) in hosts)
            {
                Amount usual = entry.Usual + ((entry.Now - entry.Usual) * gain);
                if (usual.AnyAbove(least))
                    CollectionsMarshal.GetValueRefOrNullRef(hosts, host) = new Entry { Usual = usual };
                else
                    hosts.Remove(host);
            }
        }
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_binsLearned);
        foreach (Dictionary<Address, Entry> hosts in (ReadOnlySpan<Dictionary<Address, Entry>>)[_initiators, _responders])
        {
            writer.WriteList(hosts.Keys.Order().ToList(), host =>
            {
                writer.Write(host);
                hosts[host].Now.Save(writer);
                hosts[host].Transfers.Save(writer);
                hosts[host].Usual.Save(writer);
            });
        }
    }

    public void Load(BinaryReader reader)
    {
        _binsLearned = reader.ReadInt32();
        foreach (Dictionary<Address, Entry> hosts in (ReadOnlySpan<Dictionary<Address, Entry>>)[_initiators, _responders])
        {
            hosts.Clear();
            for (int left = reader.ReadInt32(); left > 0; left--)
            {
                Address host = reader.ReadAddress();
                hosts[host] =
                    new Entry { Now = Amount.Load(reader), Transfers = Amount.Load(reader), Usual = Amount.Load(reader) };
            }
        }
    }

    private static void Add(Dictionary<Address, Entry> hosts, Address host, Amount amount, bool answered)
    {
        ref Entry entry = ref hosts.Count < (amount.Bytes < LargeFlowBytes ? Limit : 2 * Limit)
            ? ref CollectionsMarshal.GetValueRefOrAddDefault(hosts, host, out _)
            : ref CollectionsMarshal.GetValueRefOrNullRef(hosts, host);
        if (Unsafe.IsNullRef(ref entry))
            return;
        entry.Now += amount;
        if (answered)
            entry.Transfers += amount;
    }

    private struct Entry
    {
        public Amount Now;
        public Amount Transfers;
        public Amount Usual;
    }
}
