using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>A host's traffic in the open bin, the answered part of that, and its usual traffic.</summary>
internal record struct Talker(Address Host, Amount Now, Amount Transfers, Amount Usual);

/// <summary>What one flow adds to the open bin.</summary>
internal struct FlowTraffic
{
    public Amount Amount;
    public bool IsAnswered;
}

/// <summary>The hosts in one role, initiator or responder.</summary>
internal sealed class TalkerTable : IArchived
{
    /// <summary>Beyond this many hosts only those with a large flow are taken, up to as many again.</summary>
    public const int Limit = 32_768;

    private const double LargeFlowBytes = 100_000;
    private readonly FingerprintIndex _index = new();
    private readonly List<Talker> _talkers = [];

    public Span<Talker> All => CollectionsMarshal.AsSpan(_talkers);

    /// <summary>Adds a batch of flows' traffic to their sources, which are initiators, or else to their destinations.</summary>
    public void Add(ReadOnlySpan<Flow> flows, ReadOnlySpan<FlowTraffic> traffic, bool toSources)
    {
        Span<ulong> keys = stackalloc ulong[Cache.Batch];
        Span<int> positions = stackalloc int[Cache.Batch];
        for (int i = 0; i < flows.Length; i++)
            _index.Prefetch(keys[i] = Fingerprint.Of(toSources ? flows[i].Source : flows[i].Destination));
        for (int i = 0; i < flows.Length; i++)
        {
            int count = _talkers.Count;
            bool hasRoom = count < Limit || (count < 2 * Limit && traffic[i].Amount.Bytes >= LargeFlowBytes);
            int position = positions[i] = hasRoom ? _index.FindOrAdd(keys[i], count) : _index.Find(keys[i]);
            if (position == count)
                Append(toSources ? flows[i].Source : flows[i].Destination);
            else if (position >= 0)
                Prefetch(ref All[position]);
        }

        Span<Talker> talkers = All;
        for (int i = 0; i < flows.Length; i++)
        {
            if (positions[i] < 0)
                continue;
            ref Talker talker = ref talkers[positions[i]];
            talker.Now += traffic[i].Amount;
            if (toSources && traffic[i].IsAnswered)
                talker.Transfers += traffic[i].Amount;
        }
    }

    /// <summary>Moves each host's usual traffic towards the bin's, and forgets those whose usual is then negligible.</summary>
    public void CloseBin(double gain, Amount negligible)
    {
        Span<Talker> talkers = All;
        int kept = 0;
        foreach (ref readonly Talker talker in talkers)
        {
            Amount usual = talker.Usual + ((talker.Now - talker.Usual) * gain);
            if (!usual.AnyAbove(negligible))
                continue;
            ref Talker next = ref talkers[kept++];
            (next.Host, next.Now, next.Transfers, next.Usual) = (talker.Host, default, default, usual);
        }

        CollectionsMarshal.SetCount(_talkers, kept);
        Index();
    }

    public void Transfer(Archive archive)
    {
        archive.List(_talkers, talker => new Talker(
            archive.Pass(talker.Host), talker.Now.Pass(archive), talker.Transfers.Pass(archive), talker.Usual.Pass(archive)));
        if (archive.IsLoading)
            Index();
    }

    private static void Prefetch(ref Talker talker)
    {
        Cache.Prefetch(ref talker);
        Cache.Prefetch(ref Unsafe.AddByteOffset(ref talker, Cache.Line));
    }

    private void Append(Address host)
    {
        CollectionsMarshal.SetCount(_talkers, _talkers.Count + 1);
        ref Talker talker = ref All[^1];
        talker = default;
        talker.Host = host;
    }

    private void Index()
    {
        _index.Clear();
        for (int i = 0; i < _talkers.Count; i++)
            _index.FindOrAdd(Fingerprint.Of(All[i].Host), i);
    }
}
