using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>A host's traffic in the open bin, the answered part of that, and its usual traffic.</summary>
internal record struct Talker(Address Host, Amount Now, Amount Transfers, Amount Usual);

/// <summary>The hosts in one role, initiator or responder.</summary>
internal sealed class TalkerTable
{
    /// <summary>Beyond this many hosts only those with a large flow are taken, up to as many again.</summary>
    public const int Limit = 32_768;

    private const double LargeFlowBytes = 100_000;
    private readonly FingerprintIndex _index = new();
    private List<Talker> _talkers = [];

    public Span<Talker> All => CollectionsMarshal.AsSpan(_talkers);

    public void PrefetchPlace(Address host) => _index.Prefetch(Fingerprint.Of(host));

    /// <summary>For a host whose place has been asked for.</summary>
    public void PrefetchTalker(Address host)
    {
        if (_index.Find(Fingerprint.Of(host)) is not (>= 0 and var position))
            return;
        Cache.Prefetch(ref All[position]);
        Cache.Prefetch(ref Unsafe.AddByteOffset(ref All[position], Cache.Line));
    }

    public void Add(Address host, in Amount amount, bool answered)
    {
        ulong key = Fingerprint.Of(host);
        int count = _talkers.Count, limit = amount.Bytes < LargeFlowBytes ? Limit : 2 * Limit;
        int position = count < limit ? _index.FindOrAdd(key, count) : _index.Find(key);
        if (position < 0)
            return;
        if (position == count)
            _talkers.Add(new Talker { Host = host });
        ref Talker talker = ref All[position];
        talker.Now += amount;
        if (answered)
            talker.Transfers += amount;
    }

    /// <summary>Moves each host's usual traffic towards the bin's, and forgets those whose usual is then negligible.</summary>
    public void CloseBin(double gain, Amount negligible)
    {
        Span<Talker> talkers = All;
        int kept = 0;
        foreach (ref readonly Talker talker in talkers)
        {
            Amount usual = talker.Usual + ((talker.Now - talker.Usual) * gain);
            if (usual.AnyAbove(negligible))
                talkers[kept++] = new Talker { Host = talker.Host, Usual = usual };
        }

        CollectionsMarshal.SetCount(_talkers, kept);
        Index();
    }

    public void Save(BinaryWriter writer) => writer.WriteList(_talkers, talker =>
    {
        writer.Write(talker.Host);
        talker.Now.Save(writer);
        talker.Transfers.Save(writer);
        talker.Usual.Save(writer);
    });

    public void Load(BinaryReader reader)
    {
        _talkers = reader.ReadList(
            () => new Talker(reader.ReadAddress(), Amount.Load(reader), Amount.Load(reader), Amount.Load(reader)));
        Index();
    }

    private void Index()
    {
        _index.Clear();
        for (int i = 0; i < _talkers.Count; i++)
            _index.FindOrAdd(Fingerprint.Of(All[i].Host), i);
    }
}
