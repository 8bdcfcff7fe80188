using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>A host's traffic in the open bin, the answered part of that, and its usual traffic.</summary>
internal record struct Talker(Address Host, Amount Now, Amount Transfers, Amount Usual);

/// <summary>The hosts in one role, initiator or responder.</summary>
internal sealed class TalkerTable : IArchived
{
    /// <summary>Beyond this many hosts only those with a large flow are taken, up to as many again.</summary>
    public const int Limit = 32_768;

    private const double LargeFlowBytes = 100_000;
    private readonly FingerprintIndex _index = new();
    private readonly List<Talker> _talkers = [];

    public Span<Talker> All => CollectionsMarshal.AsSpan(_talkers);

    /// <param name="host">The host.</param>
    /// <param name="amount">What one of its flows adds to the open bin.</param>
    /// <param name="isTransfer">Whether it began that flow, and was answered.</param>
    public void Add(in Address host, in Amount amount, bool isTransfer)
    {
        int count = _talkers.Count;
        bool hasRoom = count < Limit || (count < 2 * Limit && amount.Bytes >= LargeFlowBytes);
        int position = hasRoom ? _index.FindOrAdd(Fingerprint.Of(host), count) : _index.Find(Fingerprint.Of(host));
        if (position < 0)
            return;
        if (position == count)
            Append(host);
        ref Talker talker = ref All[position];
        talker.Now += amount;
        if (isTransfer)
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
