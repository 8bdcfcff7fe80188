using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>Turns frames into two-way flows, from a file or an interface alike. One thread uses it at a time.</summary>
internal sealed class FlowMeter
{
    private const long ExpiryInterval = 100 * EventTime.Millisecond;
    private readonly TunnelMode _tunnels;
    private readonly FlowTable _table;
    private readonly FragmentTracker _fragments;
    private readonly NameInspector? _names;
    private long _clock, _previousTime;

    public FlowMeter(TunnelMode tunnels, FlowTableLimits limits, FlowSink emit, NameInspector? names = null)
    {
        _names = names;
        _tunnels = tunnels;
        _table = new FlowTable(limits, emit);
        _fragments = new FragmentTracker(_table);
    }

    /// <summary>The number of entries in the flow table.</summary>
    public int Conversations => _table.Count;

    /// <inheritdoc cref="FlowTable.Shed"/>
    public long Shed => _table.Shed;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Decoded Add(in Frame frame)
    {
        Decoded result = LinkLayer.Decode(frame, _tunnels, out Packet packet);
        if (result != Decoded.Ip)
            return result;
        Follow(frame.Time);
        if (packet.Fragment.Offset == 0)
            Count(frame, packet);
        if (packet.Fragment.IsPart)
            _fragments.Add(packet, frame.Time);
        return result;
    }

    /// <summary>Adds a summed batch. Where times are in order, the flows are those that its frames give one by one.</summary>
    /// <param name="batch">The next batch of the capture.</param>
    /// <param name="skip">Told the number in the file, the fault and the link type of each frame that cannot be decoded.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(TrainBatch batch, Action<long, Decoded, LinkType> skip)
    {
        ReadOnlySpan<PacketTrain> trains = batch.Trains;
        for (int i = 0; i < trains.Length; i++)
        {
            if (i % Cache.Batch == 0)
                _table.Prefetch(Cache.BatchAt(trains, i));
            ref readonly PacketTrain train = ref trains[i];
            if (!train.IsSingleFrame)
            {
                Follow(train.First);
                _previousTime = train.Last;
                ref Conversation entry = ref _table.TryAdd(train);
                if (Unsafe.IsNullRef(ref entry))
                    AddOneByOne(batch, train.Frame);
                else if (_names is not null && entry.Names.Wants(train.Senders))
                    Inspect(ref entry, batch, train);
            }
            else if (Add(batch.Frames[train.Frame]) is > Decoded.NotIp and var fault)
            {
                skip(batch.Frames.FirstNumber + train.Frame, fault, batch.Frames[train.Frame].Link);
            }
        }
    }

    /// <summary>
    /// Moves the clock and emits the flows that have ended. On a quiet link, call it without waiting for a packet.
    /// </summary>
    public void Advance(long now)
    {
        _clock = now;
        _fragments.Expire(now);
        _table.Expire(now);
        _names?.Expire(now);
    }

    /// <summary>Emits every flow.</summary>
    public void Flush()
    {
        _fragments.Flush();
        _table.Flush();
        _names?.Flush();
    }

    // The clock follows only two packets that agree, so that one wild timestamp does not end every flow.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Follow(long time)
    {
        if ((ulong)(time - _clock) >= ExpiryInterval && Math.Abs(time - _previousTime) < EventTime.Minute)
            Advance(time);
        _previousTime = time;
    }

    private void AddOneByOne(TrainBatch batch, int firstFrame)
    {
        for (int place = firstFrame; place >= 0; place = batch.NextInTrain(place))
        {
            Frame frame = batch.Frames[place];
            LinkLayer.Decode(frame, _tunnels, out Packet packet);
            Count(frame, packet);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(in Frame frame, in Packet packet)
    {
        ref Conversation entry = ref _table.Add(packet, frame.Time, 1, packet.Length);
        if (_names is not null && entry.Names.Wants(Progress.BothEnds))
            _names.Add(ref entry.Names, frame, packet, entry.Key.SenderOf(packet), entry.Start);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Inspect(ref Conversation entry, TrainBatch batch, in PacketTrain train)
    {
        int left = train.Packets[0] + train.Packets[1];
        for (int place = train.Frame; ; place = batch.NextInTrain(place))
        {
            Frame frame = batch.Frames[place];
            LinkLayer.Decode(frame, _tunnels, out Packet packet);
            _names!.Add(ref entry.Names, frame, packet, entry.Key.SenderOf(packet), entry.Start);
            if (--left == 0 || !entry.Names.Wants(train.Senders))
                return;
        }
    }
}
