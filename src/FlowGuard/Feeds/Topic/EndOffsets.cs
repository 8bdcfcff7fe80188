using FlowGuard.Flows;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Where the brokers say that a stream's partitions end. Their word, and not a quiet consumer, is what shows a partition to be
/// idle, so a slow or unreachable broker holds the clock where an empty partition does not.
/// </summary>
internal sealed class EndOffsets(long[] first, long now, long wait)
{
    private const long FreshFor = 3 * EventTime.Second;
    private readonly Queue<(long[] Ends, long AnsweredAt)> _recent = new([(first, now)]);
    private volatile Snapshot _current = new(first, wait == 0 ? first : new long[first.Length], now);

    public Snapshot Current => _current;

    public void Add(long[] ends, long askedAt, long answeredAt)
    {
        long[] settled = _current.Settled;
        _recent.Enqueue((ends, wait == 0 ? askedAt : answeredAt));
        while (_recent.TryPeek(out (long[] Ends, long AnsweredAt) oldest) && oldest.AnsweredAt <= askedAt - wait)
            settled = _recent.Dequeue().Ends;
        _current = new(ends, settled, answeredAt);
    }

    /// <param name="Latest">The ends at the last answer.</param>
    /// <param name="Settled">The ends at least the wait before that.</param>
    /// <param name="At">When the last answer came.</param>
    public sealed record Snapshot(long[] Latest, long[] Settled, long At)
    {
        public bool IsFresh(long now) => now - At < FreshFor;

        /// <summary>Tells the clock of the nth partition what is still to come after an offset.</summary>
        public void Describe(PartitionClock clock, int index, long next, bool hasQueued, bool stopAtEnd)
        {
            clock.HasMore = next < Latest[index] || (hasQueued && !stopAtEnd);
            clock.IsSettled = stopAtEnd || Latest.Length == 1 || Math.Min(next, clock.OffsetAfterFlows) <= Settled[index];
        }

        /// <summary>No partition can be read for now. Returns whether that is the end at which the service stops.</summary>
        public bool Idle(StreamClock clock, long now, bool stopAtEnd)
        {
            if (stopAtEnd)
                return clock.EndOfInput(now);
            if (IsFresh(now))
                clock.Wait(now);
            else
                clock.Suspend(now);
            return false;
        }
    }
}
