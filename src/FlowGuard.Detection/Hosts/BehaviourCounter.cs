using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>Turns flows into each host's counts, and remembers which peers a host knows.</summary>
internal sealed class BehaviourCounter(long stepLength)
{
    public const int StepsPerFrame = 6;
    public const int FramesPerSlowFrame = 15;

    // A scan teaches a host only its first few peers in each frame, so that the same scan stands out the next time.
    private const int PeersLearnedPerFrame = 16;

    // Larger packets at many ports are a flood, such as a reflector's replies.
    private const int LargestProbe = 200;

    private const int LongFlowLimit = 4096;
    private const long LongestSpread = EventTime.Hour;
    private const long Acquaintance = 4 * EventTime.Day;

    // Contacts that were answered. Those opened from outside are kept apart, so that a flood cannot push out the rest.
    private readonly AgingBloomFilter _knownAtHome = new(wordsLog2: 20);
    private readonly AgingBloomFilter _knownOutside = new(wordsLog2: 18);

    // Contacts counted lately, so that trying again is not another peer.
    private readonly AgingBloomFilter _tried = new(wordsLog2: 17);

    private List<LongFlow> _longFlows = [];
    private long _sinceAged;

    public CountInterval Fast { get; } = new(StepsPerFrame * stepLength);

    public CountInterval Slow { get; } = new(FramesPerSlowFrame * StepsPerFrame * stepLength);

    /// <summary>
    /// The flows from earlier frames whose bytes or packets are still being counted, each frame's share at its start.
    /// </summary>
    public IEnumerable<Flow> LongFlows => _longFlows.Select(each => each.Flow);

    public void Count(Step step)
    {
        Fast.Now = Slow.Now = step.Start;
        if (step.Start % Fast.Length == 0)
            StartFrame(step);
        ReadOnlySpan<Flow> flows = step.Flows;
        for (int i = 0; i < flows.Length; i++)
        {
            if (i % Cache.Batch == 0)
                Prefetch(flows.Slice(i, Math.Min(Cache.Batch, flows.Length - i)), step.Home);
            ref readonly Flow flow = ref flows[i];
            var connection = new Connection(flow, step.Home);
            if (!flow.IsBetweenTwoHosts() || IsBroadcast(connection))
                continue;
            if (CountVolume(connection) && flow.Duration > Fast.Length && _longFlows.Count < LongFlowLimit)
                _longFlows.Add(new LongFlow(flow, (int)((Math.Min(flow.Duration, LongestSpread) / (double)Fast.Length) - 0.5)));
            if (!flow.Continued)
                CountAttempt(connection);
        }
    }

    public void Interrupt()
    {
        Fast.Clear();
        Slow.Clear();
        _longFlows.Clear();
        _tried.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "host_counts", Fast.Count + Slow.Count, High: 2 * CountInterval.Limit));
        readings.Add(new Reading(ReadingKind.Count, "host_counts_shed", Fast.Shed + Slow.Shed));
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_sinceAged);
        _knownAtHome.Save(writer);
        _knownOutside.Save(writer);
        _tried.Save(writer);
        Fast.Save(writer);
        Slow.Save(writer);
        writer.WriteList(_longFlows, each =>
        {
            writer.Write(each.Flow);
            writer.Write(each.FramesLeft);
        });
    }

    public void Load(BinaryReader reader)
    {
        _sinceAged = reader.ReadInt64();
        _knownAtHome.Load(reader);
        _knownOutside.Load(reader);
        _tried.Load(reader);
        Fast.Load(reader);
        Slow.Load(reader);
        _longFlows = reader.ReadList(() => new LongFlow(reader.ReadFlow(), reader.ReadInt32()));
    }

    // A subnet's size is not known, but nearly every broadcast address ends in 255.
    private static bool IsBroadcast(in Connection connection) => connection.Direction == Direction.Internal
        && connection.Flow is { Protocol: IpProtocol.Udp, Destination: { IsV4: true } to } && (byte)to.Low == byte.MaxValue;

    private static Measure RepeatsOf(Service service, Outcome outcome) =>
        service.IsLogin && outcome != Outcome.Unanswered ? Measure.Logins
        : outcome == Outcome.Answered ? Measure.Repeats
        : Measure.FailedRepeats;

    private void StartFrame(Step step)
    {
        if (step.Start % Slow.Length == 0)
            _tried.Age();
        if ((_sinceAged += Fast.Length) >= Acquaintance)
        {
            _sinceAged = 0;
            _knownAtHome.Age();
            _knownOutside.Age();
        }

        _longFlows.RemoveAll(each => each.FramesLeft-- <= 0);
        foreach (LongFlow each in _longFlows)
            CountVolume(new Connection(each.Flow, step.Home));
    }

    // Returns whether the flow is large enough to be worth counting in later frames too.
    private bool CountVolume(in Connection connection) =>
        AddRate(Measure.Upload, connection, Amounts.Upload(connection))
        | AddRate(Measure.DnsPayload, connection, Amounts.DnsPayload(connection))
        | AddRate(Measure.Packets, connection, Amounts.UnansweredPackets(connection))
        | AddRate(Measure.OneWayPackets, connection, Amounts.OneSidedPackets(connection));

    private bool AddRate(Measure measure, in Connection connection, double amount)
    {
        // Thousands of smaller amounts would be needed to matter, and they are counted as connections.
        if (amount < measure.Floor(connection.Direction) / 1000)
            return false;
        double share = amount * Fast.Length / Math.Max(connection.Flow.Duration, Fast.Length);
        Add(measure, connection, (float)share);
        return share >= measure.Notable(connection.Direction) / 4;
    }

    // The places that most flows touch.
    private void Prefetch(ReadOnlySpan<Flow> batch, HomeNetworks home)
    {
        Span<ulong> contacts = stackalloc ulong[Cache.Batch];
        Span<ulong> fast = stackalloc ulong[4 * Cache.Batch], slow = stackalloc ulong[2 * Cache.Batch];
        (int own, int foreign, int inFast, int inSlow) = (0, batch.Length, 0, 0);
        foreach (ref readonly Flow flow in batch)
        {
            var connection = new Connection(flow, home);
            contacts[connection.Direction == Direction.Inbound ? --foreign : own++] = connection.Contact;
            Measure repeats = RepeatsOf(connection.Service, connection.Outcome);
            fast[inFast++] = connection.KeyIn(repeats);
            fast[inFast++] = connection.KeyIn(Measure.NewPeers);
            if (Measure.Callers.IsCounted(connection.Direction))
                fast[inFast++] = connection.KeyIn(Measure.Callers);
            if (repeats.Slow is { } slowly)
                slow[inSlow++] = connection.KeyIn(slowly);
            if (connection.Outcome != Outcome.Answered)
                (fast[inFast++], slow[inSlow++]) = (connection.KeyIn(Measure.Failures), connection.KeyIn(Measure.Failures.Slow!));
        }

        _knownAtHome.Prefetch(contacts[..own]);
        _knownOutside.Prefetch(contacts[own..batch.Length]);
        _tried.Prefetch(contacts[..batch.Length]);
        Fast.Prefetch(fast[..inFast]);
        Slow.Prefetch(slow[..inSlow]);
    }

    private void CountAttempt(in Connection connection)
    {
        ulong contact = connection.Contact;
        AgingBloomFilter known = connection.Direction == Direction.Inbound ? _knownOutside : _knownAtHome;

        // Where the record does not tell, an old acquaintance is taken to have answered.
        Outcome outcome = connection.Outcome == Outcome.Unknown && !_tried.Refresh(contact) && known.Contains(contact)
            ? Outcome.Answered
            : connection.Outcome;
        Measure repeats = RepeatsOf(connection.Service, outcome);
        if (outcome != Outcome.Answered)
        {
            Add(Measure.FailedCalls, connection);
            Add(Measure.Failures, connection);
        }

        float repeated = Add(repeats, connection);

        // These are for guessing that is spread thinly, so what one pair of hosts does beyond its floor is left to that pair.
        if (repeats == Measure.Logins && repeated <= repeats.Floor(connection.Direction))
        {
            Add(Measure.LoginsMade, connection);
            Add(Measure.LoginsReceived, connection);
        }

        if (connection.Service.IsMail && outcome != Outcome.Unanswered)
            Add(Measure.Mails, connection);
        if (repeated > 1 || known.Refresh(contact) || !_tried.Add(contact))
            return;
        Add(Measure.Callers, connection);
        if (outcome != Outcome.Answered && connection.Flow.Bytes / LargestProbe <= connection.Flow.Packets)
            Add(Measure.Ports, connection);
        bool mail = connection.Service.IsMail && connection.Direction == Direction.Outbound;
        float peers = Add(mail ? Measure.MailPeers : Measure.NewPeers, connection);
        if (outcome != Outcome.Unanswered && peers <= PeersLearnedPerFrame)
            known.Add(contact);
        else if (outcome == Outcome.Unanswered && !mail)
            Add(Measure.FailedPeers, connection);
    }

    private float Add(Measure measure, in Connection connection, float amount = 1)
    {
        if (measure.Slow is { } slow && slow.IsCounted(connection.Direction))
            Slow.Add(slow, connection, amount);
        return measure.IsCounted(connection.Direction) ? Fast.Add(measure, connection, amount) : 0;
    }

    private sealed class LongFlow(Flow flow, int framesLeft)
    {
        public readonly Flow Flow = flow;

        public int FramesLeft { get; set; } = framesLeft;
    }
}
