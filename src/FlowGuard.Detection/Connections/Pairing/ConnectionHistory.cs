using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>What is remembered of a connection from an earlier step. The numbers are saved.</summary>
[Flags]
internal enum Earlier : ushort
{
    Nothing = 0,
    Seen = 1,

    /// <summary>The initiator is the lower end of the key.</summary>
    LowerFirst = 2,
    Answered = 4,

    /// <summary>The last record was long and showed no end, so a timeout may have cut it.</summary>
    Cut = 8,

    /// <summary>The record that is being looked up starts where that one ended.</summary>
    Adjoins = 16,
}

/// <summary>Recognises the later pieces of connections. It waits as long for them as the flow table of a capture does.</summary>
internal sealed class ConnectionHistory
{
    private const long Silence = 30 * EventTime.Second, TcpSilence = 10 * EventTime.Minute;

    // Argus cuts flows every 5 s, the shortest of the usual timeouts, and a piece ends with its last packet.
    private const long ShortestPiece = 4 * EventTime.Second;
    private const long AdjoiningGap = 3 * EventTime.Second;

    // The piece after a late one will be as late, so the entry stays longer, by up to the longest usual active timeout and an
    // idle one. Those minutes are saved in the bits above its flags.
    private const int LongestStay = 75, FlagBits = 8;

    private readonly ExpiringTable _table = new();

    /// <summary>Whether a connection's record, with the initiator as its source, is a later piece of it.</summary>
    public static bool Continues(in Flow flow, Earlier earlier)
    {
        // Without reply counters, a later piece counts as answered.
        if (flow.Protocol != IpProtocol.Tcp)
            return Has(earlier, Earlier.Cut) && (Has(earlier, Earlier.Answered) || flow.Has(FlowFields.ReplyPackets));

        // Some exporters repeat all of a connection's flags in every piece.
        if ((flow.TcpFlags & TcpBits.Syn) != 0)
            return Has(earlier, Earlier.Answered | Earlier.Cut | Earlier.Adjoins) && flow.Result() == Outcome.Answered;
        return Has(earlier, Earlier.Answered) || (flow.TcpFlags != TcpBits.None && flow.SamplingRate <= 1
            && flow.ReplyPackets > 0 && flow.Result() == Outcome.Answered);
    }

    /// <summary>Whether a record has the responder of a remembered connection as its source.</summary>
    public static bool IsReversed(in Flow flow, Earlier earlier) =>
        Has(earlier, Earlier.Seen) && Has(earlier, Earlier.LowerFirst) != ConnectionKey.IsLowerFirst(flow);

    public static bool Has(Earlier earlier, Earlier all) => (earlier & all) == all;

    public void Prefetch(ReadOnlySpan<Joining> connections)
    {
        foreach (ref readonly Joining connection in connections)
            _table.Prefetch(connection.Key);
    }

    public Earlier Find(ulong key, in Flow flow, long now)
    {
        if (!_table.TryFind(key, Math.Max(flow.Start, now), out ushort value, out long until))
            return Earlier.Nothing;
        until -= (value >> FlagBits) * EventTime.Minute;
        if (value >> FlagBits > 0 && until <= flow.Start)
            return Earlier.Nothing;
        var earlier = (Earlier)(byte)value;
        return flow.Start - (until - Memory(flow, earlier)) <= AdjoiningGap ? earlier | Earlier.Adjoins : earlier;
    }

    /// <summary>
    /// Remembers a record. One that came with both directions has later pieces only if it is long or a piece itself.
    /// </summary>
    public void Remember(ulong key, in Flow flow, bool ofHalves, Earlier earlier, long stepStart)
    {
        bool isLong = flow.Duration >= ShortestPiece;
        if (!(ofHalves || isLong || earlier != Earlier.Nothing) || flow.Denied)
            return;
        bool ended = ((flow.TcpFlags | flow.ReplyTcpFlags) & (TcpBits.Fin | TcpBits.Rst)) != 0;
        if (!ofHalves && ended && earlier == Earlier.Nothing)
            return;
        Earlier now = Earlier.Seen | (ConnectionKey.IsLowerFirst(flow) ? Earlier.LowerFirst : 0);
        if (ConnectionKey.IsExact(flow))
            now |= (flow.Result() == Outcome.Answered ? Earlier.Answered : 0) | (isLong && !ended ? Earlier.Cut : 0);
        int stay = flow.IsLate ? (int)Math.Min(LongestStay, ((stepStart - flow.Start) / EventTime.Minute) + 1) : 0;
        long until = flow.Start + flow.Duration + Memory(flow, now) + (stay * EventTime.Minute);
        _table.Set(key, (ushort)((int)now | (stay << FlagBits)), until);
    }

    public void Forget() => _table.Clear();

    public void Transfer(Archive archive, long now) => _table.Transfer(archive, now);

    private static long Memory(in Flow flow, Earlier state) =>
        flow.Protocol == IpProtocol.Tcp && Has(state, Earlier.Answered) ? TcpSilence : Silence;
}
