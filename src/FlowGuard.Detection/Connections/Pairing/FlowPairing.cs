using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>
/// Makes connections of a step's records, however their exporter tells them: joins the two directions and the pieces, puts
/// the initiator first, leaves out what is reported twice, and marks the later pieces of connections already seen.
/// </summary>
internal sealed class FlowPairing : IArchived
{
    /// <summary>The version of what <see cref="Transfer"/> saves.</summary>
    public const int Version = 2;

    /// <summary>The one-way records that may wait for their other half. Further ones go on alone.</summary>
    public const int WaitingLimit = 1 << 16;

    // A reply starts within a round trip of its request, but times may be whole seconds. The pieces of a long flow's two
    // directions drift apart by up to an active timeout.
    private const long ShortestWait = EventTime.Second, LongestWait = 2 * EventTime.Minute;

    private readonly FingerprintIndex _index = new();
    private readonly RepeatedKeys _repeated = new();
    private readonly HabitTable _habits = new();
    private readonly SecondExporters _secondExporters = new();
    private readonly ConnectionHistory _history = new();
    private readonly List<Flow> _waiting = [];
    private Joining[] _joinings = [];
    private Flow[] _withWaiting = [];
    private long _time;

    /// <summary>The records left out because they repeat others, since this was made or loaded.</summary>
    public long Repeats { get; private set; }

    /// <summary>Whether some records wait for a later step.</summary>
    public bool IsWaiting => _waiting.Count > 0;

    /// <summary>Whether any connection of the last step was late.</summary>
    public bool GaveLate { get; private set; }

    /// <summary>
    /// Turns a step's records, which it may overwrite, into its connections. They are valid until the next call.
    /// </summary>
    /// <param name="records">The records in their total order.</param>
    /// <param name="start">The step's start.</param>
    /// <param name="end">The step's end.</param>
    /// <param name="isLast">Whether the input ends here, so that no record may wait.</param>
    public Memory<Flow> Pair(Memory<Flow> records, long start, long end, bool isLast = false)
    {
        // A model may be used on traffic from before its own.
        if (start < _time)
        {
            _history.Forget();
            _secondExporters.Forget();
        }

        _time = end;
        int waited = _waiting.Count;
        Memory<Flow> flows = waited == 0 ? records : AfterWaiting(records.Span);
        flows = flows[..Join(flows.Span, waited, start)];
        return flows[..Settle(flows.Span, waited, start, isLast ? long.MaxValue : end)];
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _time);
        if (archive.Version == 1)
        {
            // Its filter of connections has neither their times nor their ends, and is passed over.
            _habits[0].Transfer(archive);
            if (archive.Pass(false))
                new AgingBloomFilter(wordsLog2: 18).Transfer(archive);
            return;
        }

        _habits.Transfer(archive);
        _secondExporters.Transfer(archive, _time);
        _history.Transfer(archive, _time);
    }

    /// <summary>The records that wait, which belong to a state but not to a model.</summary>
    public void TransferWaiting(Archive archive) => archive.List(_waiting, archive.Pass);

    private static void PairHalves(ref Flow flow, in Joining joining, Earlier earlier)
    {
        bool replyFirst = joining.Opener != 0 ? joining.Opener < 0
            : earlier != Earlier.Nothing ? ConnectionHistory.IsReversed(flow, earlier)
            : Initiator.ServerFirst(flow) >= (joining.Tied ? 1 : Initiator.ByRange);
        if (replyFirst)
            flow = flow.Reversed();

        // The ports went against the order of the halves, or neither they nor the order say much.
        flow.IsDirectionGuessed = joining.Opener == 0 && earlier == Earlier.Nothing
            && (Initiator.ServerFirst(flow) <= -Initiator.ByRange
                ? replyFirst && !joining.Tied
                : joining.Tied || (flow.Protocol == IpProtocol.Tcp && (flow.TcpFlags & TcpBits.Syn) == 0));
    }

    // Decides what a record without its other half is: a later part of a known connection, a reply, or an attempt.
    private static void SettleAlone(ref Flow flow, bool opens, Earlier earlier, bool repliesSeen)
    {
        if (!opens && ConnectionHistory.IsReversed(flow, earlier))
        {
            flow = flow.Reversed() with { Continued = true };
            return;
        }

        // With replies in view, a UDP reply that nothing asked for is what a reflection flood is made of.
        bool tcp = flow.Protocol == IpProtocol.Tcp;
        bool probes = tcp && !ConnectionHistory.Has(earlier, Earlier.Answered) && Initiator.CouldBeProbe(flow);
        if (repliesSeen && (opens || probes || !tcp))
            flow.Known |= FlowSides.Replied;
        else if (!opens && earlier == Earlier.Nothing && Initiator.ServerFirst(flow) >= (probes ? Initiator.ByRange : 1))
            flow = flow.Reversed();
    }

    // Adds the flags that the exporter leaves out, where the counters show that the handshake was completed.
    private static void CompleteFlags(ref Flow flow)
    {
        if (flow.SentData())
            flow.TcpFlags |= TcpBits.Ack | TcpBits.Psh;
        else if (flow.Packets >= FlowOutcome.Handshake && (flow.ReplyTcpFlags & TcpBits.Syn) != 0)
            flow.TcpFlags |= TcpBits.Ack;
    }

    // How long after its start the other half of a record may start. A probe is unanswered whatever comes back.
    private static long Patience(in Flow flow, Earlier earlier)
    {
        bool tcp = flow.Protocol == IpProtocol.Tcp;
        if (tcp && flow.Packets == 1 && Initiator.Opens(flow))
            return 0;
        bool established = ConnectionHistory.Has(earlier, Earlier.Answered)
            || (tcp && (flow.SentData() || flow.Result() == Outcome.Answered));
        return established ? Math.Clamp(flow.Duration, ShortestWait, LongestWait) : ShortestWait;
    }

    // The halves of a late connection are exported at about the time of its end, and may fall on both sides of a step's.
    private long WaitsUntil(in Flow flow, Earlier earlier, long start, bool isNew)
    {
        long patience = Patience(flow, earlier);
        return !flow.IsLate ? flow.Start + patience
            : isNew && patience > 0 ? _time
            : flow.Start + flow.Duration is var ended && ended <= start + LongestWait ? ended
            : 0;
    }

    private Memory<Flow> AfterWaiting(ReadOnlySpan<Flow> records)
    {
        int count = _waiting.Count + records.Length;
        if (_withWaiting.Length < count)
            _withWaiting = new Flow[count + (count / 4)];
        CollectionsMarshal.AsSpan(_waiting).CopyTo(_withWaiting);
        records.CopyTo(_withWaiting.AsSpan(_waiting.Count));
        _waiting.Clear();
        return _withWaiting.AsMemory(0, count);
    }

    // Puts the records of each connection together at the front, and returns how many connections there are.
    private int Join(Span<Flow> flows, int waited, long start)
    {
        if (_joinings.Length < flows.Length)
            _joinings = new Joining[flows.Length + (flows.Length / 4)];
        _repeated.Reset(flows.Length);
        for (int i = 0; i < flows.Length; i++)
            _repeated.Add(_joinings[i].Key = ConnectionKey.Of(flows[i]));
        int kept = 0;
        for (int i = 0; i < flows.Length; i++)
        {
            ref Flow record = ref flows[i];
            ulong key = _joinings[i].Key;
            if (i >= waited && IsFromSecondExporter(record, key, flows, start))
                continue;
            ExporterHabits habits = _habits[record.Exporter];
            int first = _repeated.MayHave(key) ? _index.FindOrAdd(key, kept) : kept;
            int place = first == kept ? -1 : _joinings[first].Latest;
            if (i >= waited && IsTwin(record, place < 0 ? [] : flows.Slice(place, 1), habits))
                continue;
            if (place >= 0 && _joinings[place].TryAdd(ref flows[place], record))
                continue;
            _joinings[kept] = Joining.Of(record, key, kept);
            _joinings[first].Latest = kept;
            if (kept++ != i)
                flows[kept - 1] = record;
        }

        _index.Clear();
        for (int i = 0; i < kept; i++)
        {
            if (_joinings[i].OfHalves && (i >= waited || !flows[i].IsOneWay()))
                _habits[flows[i].Exporter].CountHalves(flows[i]);
        }

        _habits.EndStep();
        return kept;
    }

    private bool IsFromSecondExporter(in Flow record, ulong key, Span<Flow> connections, long start)
    {
        if (!_secondExporters.IsRepeat(record, key, record.IsLate ? start : record.Start))
            return false;

        // One device let through what a later one refused.
        if (record.Denied && _index.Find(key) is >= 0 and var first)
            connections[_joinings[first].Latest].Deny();
        Repeats++;
        return true;
    }

    // Pings and queries can be alike without being the same, so their twins go only where TCP shows that there are twins.
    private bool IsTwin(in Flow record, ReadOnlySpan<Flow> connection, ExporterHabits habits)
    {
        bool distinctive = Joining.IsDistinctive(record);
        bool twin = !connection.IsEmpty && (distinctive || habits.ReportsTwice) && Joining.IsTwin(connection[0], record);
        habits.CountRecord(record);
        if (distinctive)
            habits.CountDistinctive(twin);
        Repeats += twin ? 1 : 0;
        return twin;
    }

    // Completes each connection, takes out the records that wait, and returns how many remain.
    private int Settle(Span<Flow> flows, int waited, long start, long end)
    {
        GaveLate = false;
        int kept = 0;
        for (int i = 0; i < flows.Length; i++)
        {
            if (i % Cache.Batch == 0)
                _history.Prefetch(Cache.BatchAt(_joinings.AsSpan(0, flows.Length), i));
            ref Flow flow = ref flows[i];
            ref Joining joining = ref _joinings[i];
            ExporterHabits habits = _habits[flow.Exporter];
            Earlier earlier = _history.Find(joining.Key, flow, start);
            if (flow.IsOneWay())
            {
                bool repliesSeen = habits.SeesReplies && flow.SamplingRate <= 1;
                if (repliesSeen && _waiting.Count < WaitingLimit && WaitsUntil(flow, earlier, start, i >= waited) >= end)
                {
                    _waiting.Add(flow);
                    continue;
                }

                SettleAlone(ref flow, joining.Opener > 0, earlier, repliesSeen);
            }
            else if (joining.OfHalves)
            {
                PairHalves(ref flow, joining, earlier);
            }
            else if (Initiator.IsSecond(flow, habits))
            {
                flow = flow.Reversed();
            }

            if (habits.GivesFirstFlags && flow.ShowsOnlySyn())
                CompleteFlags(ref flow);
            flow.Continued |= !flow.Denied && ConnectionHistory.Continues(flow, earlier);
            _history.Remember(joining.Key, flow, joining.OfHalves, earlier, start);
            if (flow.IsLate)
                GaveLate = true;
            else
                flow.Start = Math.Max(flow.Start, start);
            if (kept++ != i)
                flows[kept - 1] = flow;
        }

        return kept;
    }
}
