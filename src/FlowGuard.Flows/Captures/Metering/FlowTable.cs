using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>
/// Counts packets into two-way flows. Entries stand in a queue in the order they began and leave from its front, so flows
/// come out in order of start, and nothing depends on the hash. Entries are numbered; a hash bucket is a chain from newer
/// to older numbers that ends at the first one to have left the queue, so leaving needs no unlinking.
/// </summary>
internal sealed class FlowTable(FlowTableLimits limits, FlowSink emit)
{
    private const int FirstSize = 16, BucketsPerEntry = 2;

    // A conversation that was running when the capture began nearly always shows itself this soon.
    private const long CaptureOnset = 2 * EventTime.Second;

    private readonly long _idle = limits.Idle, _active = limits.Active;
    private Conversation[] _queue = new Conversation[Math.Min(FirstSize, limits.Capacity)];
    private long[] _buckets = new long[Math.Min(FirstSize, limits.Capacity) * BucketsPerEntry];
    private long _front = 1, _back = 1;
    private long _firstTime;

    public int Count => (int)(_back - _front);

    /// <summary>How many flows were emitted before their time because the table was full.</summary>
    public long Shed { get; private set; }

    /// <summary>Counts packets that share the addresses, ports and flags of <paramref name="packet"/>.</summary>
    /// <returns>Their entry, valid until the table is next changed.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Conversation Add(scoped in Packet packet, long time, long packets, long bytes)
    {
        int sender = ConversationKey.Of(packet, out ConversationKey key);
        ref Conversation entry = ref Find(key, key.Hash());
        if (Unsafe.IsNullRef(ref entry) || !Extends(entry, packet.TcpFlags, time))
            entry = ref StartRecord(ref entry, key, sender, packet.TcpFlags, time);
        entry.Count(sender, packet.TcpFlags, time, packets, bytes);
        return ref entry;
    }

    /// <summary>Counts a train, unless its record would reach the active timeout in the middle of it.</summary>
    /// <returns>Its entry, or a null reference.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Conversation TryAdd(scoped in PacketTrain train)
    {
        ref Conversation entry = ref Find(train.Key, train.Hash);
        if (Unsafe.IsNullRef(ref entry) || !Extends(entry, train.FirstFlags, train.First))
            entry = ref StartRecord(ref entry, train.Key, train.FirstSender, train.FirstFlags, train.First);
        else if (train.Last - entry.Start >= _active)
            return ref Unsafe.NullRef<Conversation>();
        entry.Count(train);
        return ref entry;
    }

    /// <summary>Asks the memory for the entries that some trains will need, so that the waits for them overlap.</summary>
    public void Prefetch(ReadOnlySpan<PacketTrain> trains)
    {
        foreach (ref readonly PacketTrain train in trains)
        {
            ref Conversation entry = ref At(_buckets[train.Hash & (_buckets.Length - 1)]);
            Cache.Prefetch(ref entry.Key);
            Cache.Prefetch(ref entry.Superseded);
        }
    }

    /// <summary>Emits the flows that no packet at about this time could extend.</summary>
    public void Expire(long now)
    {
        while (_front < _back)
        {
            ref Conversation entry = ref At(_front);
            bool ended = HasEnded(entry, now);
            if (!ended && !entry.Superseded && Math.Abs(now - entry.Start) < _active)
                return;
            RemoveFront(remember: !ended, now);
        }
    }

    /// <summary>Emits every flow and forgets every conversation.</summary>
    public void Flush()
    {
        while (_front < _back)
            RemoveFront(remember: false, 0);
    }

    private ref Conversation At(long number) => ref _queue[(int)number & (_queue.Length - 1)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Conversation Find(scoped in ConversationKey key, int hash)
    {
        for (long number = _buckets[hash & (_buckets.Length - 1)]; number >= _front;)
        {
            ref Conversation entry = ref At(number);
            if (entry.Key.Matches(key))
                return ref entry;
            number = entry.Older;
        }

        return ref Unsafe.NullRef<Conversation>();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Extends(in Conversation entry, TcpBits flags, long time) =>
        time - entry.Start < _active && entry.Last - time < _active && !entry.IsDormant && !IsAnother(entry, flags, time);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsAnother(in Conversation entry, TcpBits flags, long time) =>
        HasEnded(entry, time) || (Conversation.IsOpening(flags) && entry.IsPastHandshake);

    // Silence counts in both directions, because the clock of merged captures can jump back.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool HasEnded(in Conversation entry, long now) =>
        (now - entry.Last >= _idle && (!entry.IsOpenTcp || now - entry.Last >= limits.OpenTcpIdle))
        || entry.Start - now >= _active;

    private ref Conversation StartRecord(
        scoped ref Conversation previous, scoped in ConversationKey key, int sender, TcpBits flags, long time)
    {
        if (_back == 1)
            _firstTime = time;
        Conversation next = Conversation.Begin(key, sender, flags, time);
        if (!Unsafe.IsNullRef(ref previous))
        {
            previous.Superseded = true;
            if (!IsAnother(previous, flags, time))
            {
                Settle(ref previous);
                next = previous.Continue(time);
                next.Last = time;
            }
        }

        if (Count == _queue.Length)
            MakeRoom(time);
        return ref Append(next);
    }

    private ref Conversation Append(scoped in Conversation entry)
    {
        ref long bucket = ref _buckets[entry.Key.Hash() & (_buckets.Length - 1)];
        ref Conversation added = ref At(_back);
        added = entry;
        added.Older = bucket;
        bucket = _back++;
        return ref added;
    }

    private void MakeRoom(long now)
    {
        if (_queue.Length < limits.Capacity)
        {
            Conversation[] old = _queue;
            (_queue, _buckets) = (new Conversation[old.Length * 2], new long[old.Length * 2 * BucketsPerEntry]);
            for (_back = _front; Count < old.Length;)
                Append(old[(int)_back & (old.Length - 1)]);
        }

        // An answered conversation is remembered for one more round, so that a flood does not make it look new.
        while (Count == _queue.Length)
        {
            ref Conversation oldest = ref At(_front);
            bool live = !oldest.IsDormant && !oldest.Superseded && !HasEnded(oldest, now);
            Shed += live ? 1 : 0;
            RemoveFront(remember: live && oldest.IsTwoWay, now);
        }
    }

    private void RemoveFront(bool remember, long now)
    {
        ref Conversation entry = ref At(_front++);
        if (!entry.IsDormant)
        {
            Settle(ref entry);
            emit(entry.ToFlow());
        }

        if (remember && !entry.Superseded)
            Append(entry.Continue(now));
    }

    private void Settle(ref Conversation entry) => entry.SettleInitiator(Math.Abs(entry.Start - _firstTime) < CaptureOnset);
}
