using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Commands;

/// <summary>
/// Counts the unordered pairs of addresses in flows. Past a limit it keeps a half of them, then a quarter and so on, chosen by
/// their hashes: Wegman's adaptive sampling, whose standard error is about 1.2 over the root of the limit.
/// </summary>
internal sealed class ConversationCount(int limit = ConversationCount.UsualLimit)
{
    /// <summary>About 30 MB.</summary>
    public const int UsualLimit = 500_000;

    private const byte LowerSent = 1, HigherSent = 2;
    private readonly Dictionary<ulong, byte> _senders = [];
    private int _halvings;

    public long Value => (long)_senders.Count << _halvings;

    public bool IsEstimate => _halvings > 0;

    /// <summary>The share of the pairs in which each address has been a source.</summary>
    public double BothWays =>
        (double)_senders.Values.Count(sent => sent == (LowerSent | HigherSent)) / Math.Max(1, _senders.Count);

    public void Add(in Flow flow)
    {
        bool lowerFirst = flow.Source < flow.Destination;
        (ulong source, ulong destination) = (Fingerprint.Of(flow.Source), Fingerprint.Of(flow.Destination));
        ulong pair = lowerFirst ? Fingerprint.Of(source, destination, 0) : Fingerprint.Of(destination, source, 0);
        if (!IsKept(pair))
            return;
        CollectionsMarshal.GetValueRefOrAddDefault(_senders, pair, out _) |= lowerFirst ? LowerSent : HigherSent;
        if (_senders.Count <= limit)
            return;
        _halvings++;
        foreach (ulong other in _senders.Keys.Where(other => !IsKept(other)))
            _senders.Remove(other);
    }

    private bool IsKept(ulong pair) => pair <= ulong.MaxValue >> _halvings;
}
