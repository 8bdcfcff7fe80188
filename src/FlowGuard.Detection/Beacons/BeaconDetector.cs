using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Beacons;

/// <summary>
/// Finds a home host that starts calling, at a steady interval, a peer that nobody at home has called before. Harmless
/// programs do that too, mostly for a short while, so the more of them a network has, the longer a beat must last.
/// </summary>
internal sealed class BeaconDetector(DetectorContext context) : IDetector
{
    private const int Limit = 1 << 16;
    private const int MostBreaks = 12;
    private const long LongestInterval = 25 * EventTime.Minute;
    private const long Acquaintance = 7 * EventTime.Day;

    // A new peer's callers are followed for one or two of these, so that a beat may start late, pause, or spread.
    private const long Youth = 12 * EventTime.Hour;

    // At first every peer is new.
    private const long WarmUp = 15 * EventTime.Minute;

    // A run is steady from here on. The chance that a harmless one lasts k times as long falls about as k to the power −Decay.
    private const long SteadySpan = 10 * EventTime.Minute;
    private const int SteadyBeats = 6;
    private const double Decay = 1.5, PriorRunsPerDay = 1;

    // A young peer's later callers keep a harmless beat about this many times as often as its first; measured on a desktop.
    private const double LaterRuns = 5;

    private readonly AgingBloomFilter _peers = new(wordsLog2: 19);
    private readonly AgingBloomFilter _young = new(wordsLog2: 15);
    private readonly FingerprintIndex _index = new();
    private List<Caller> _callers = [];
    private long _age, _shed;
    private double _runs, _days, _highest;

    public string Name => DetectorNames.Beacon;

    // One run is left out, since it may be the one that is being judged.
    private double RunsPerDay => PriorRunsPerDay + (Math.Max(0, _runs - 1) / Math.Max(_days, 1 / 48.0));

    private double Threshold => Math.Max(1, Math.Log(RunsPerDay / context.FalseAlarmsPerDay));

    public void Observe(Step step, List<Finding> findings)
    {
        if (step.InMaintenance)
            return;
        ReadOnlySpan<Flow> flows = step.Flows;
        for (int i = 0; i < flows.Length; i += Cache.Batch)
            Observe(flows.Slice(i, Math.Min(Cache.Batch, flows.Length - i)), step.Home, step.Learning ? null : findings);
        Advance(step);
    }

    // What was called in training is known.
    public void FinishLearning()
    {
        Interrupt();
        _young.Clear();
    }

    public void Interrupt() => Forget(_ => true);

    public void Save(BinaryWriter writer)
    {
        writer.Write(_age);
        writer.Write(_runs);
        writer.Write(_days);
        _peers.Save(writer);
        _young.Save(writer);
        writer.WriteList(_callers, caller => caller.Save(writer));
    }

    public void Load(StateReader reader)
    {
        (_age, _runs, _days) = (reader.ReadInt64(), reader.ReadDouble(), reader.ReadDouble());
        _peers.Load(reader);
        _young.Load(reader);
        _callers = reader.ReadList(() => Caller.Load(reader));
        Forget(_ => false);
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Statistic, Name, _highest, High: Threshold));
        readings.Add(new Reading(ReadingKind.Table, "new_peers", _callers.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "new_peers_shed", _shed));
    }

    public IEnumerable<BaselineSection> Describe() =>
    [
        new("Beacons",
        [
            $"Steady calls to a new peer begin about {Words.Count(RunsPerDay, "time")} a day, "
                + $"and are reported after {Words.Span(Patience(isFirst: true))}",
        ]),
    ];

    // Clocks poll whichever servers their pool hands out, and steadily: by NTP, or by the older Daytime and Time protocols.
    private static bool IsTimeSync(in Flow flow) =>
        flow is { Protocol: IpProtocol.Udp, DestinationPort: 123 } or { DestinationPort: 13 or 37 };

    private static double StatisticOf(Caller caller) =>
        (Decay * Math.Log(
            Math.Min((double)(caller.LastCall - caller.SteadySince) / SteadySpan, (double)caller.Beats / SteadyBeats)))
        - Handicap(caller.IsFirst);

    private static double Handicap(bool isFirst) => isFirst ? 0 : Math.Log(LaterRuns);

    private long Patience(bool isFirst) => (long)(SteadySpan * Math.Exp((Threshold + Handicap(isFirst)) / Decay));

    private void Observe(ReadOnlySpan<Flow> batch, HomeNetworks home, List<Finding>? findings)
    {
        Span<ulong> peers = stackalloc ulong[Cache.Batch], callers = stackalloc ulong[Cache.Batch];
        Span<int> places = stackalloc int[Cache.Batch];
        int count = 0;
        for (int place = 0; place < batch.Length; place++)
        {
            ref readonly Flow flow = ref batch[place];
            if (flow.Continued || home.DirectionOf(flow) != Direction.Outbound || flow.Destination.IsMulticast
                || IsTimeSync(flow))
                continue;
            peers[count] = Fingerprint.Of(flow.Destination);
            callers[count] = Fingerprint.Of(Fingerprint.Of(flow.Source), peers[count], Service.Of(flow).Code);
            places[count++] = place;
        }

        _peers.Prefetch(peers[..count]);
        _young.Prefetch(peers[..count]);
        _index.Prefetch(callers[..count]);
        for (int i = 0; i < count; i++)
            Call(batch[places[i]], peers[i], callers[i], findings);
    }

    private void Call(in Flow flow, ulong peer, ulong caller, List<Finding>? findings)
    {
        bool isFirst = _peers.Add(peer) && _age >= WarmUp;
        if (isFirst)
            _young.Add(peer);
        int position = _index.Find(caller);
        if (position < 0 && _young.Contains(peer))
            Follow(caller, flow.Start, isFirst);
        else if (position >= 0 && _callers[position].Call(flow.Start))
            Judge(_callers[position], flow, findings);
    }

    private void Follow(ulong key, long time, bool isFirst)
    {
        if (_callers.Count >= Limit)
        {
            _shed++;
            return;
        }

        _index.FindOrAdd(key, _callers.Count);
        _callers.Add(new Caller(key, time, isFirst));
    }

    private void Judge(Caller caller, in Flow flow, List<Finding>? findings)
    {
        double statistic = StatisticOf(caller);
        _highest = Math.Max(_highest, statistic);
        if (statistic >= Threshold)
            findings?.Add(Report(caller, flow, statistic));
        if (statistic >= 0 && caller is { IsFirst: true, IsCounted: false })
            (caller.IsCounted, _runs) = (true, _runs + 1);
    }

    private Finding Report(Caller caller, in Flow flow, double statistic)
    {
        long span = caller.LastCall - caller.SteadySince;
        var service = Service.Of(flow);
        return new Finding
        {
            Detector = Name,
            Kind = AnomalyKind.Beacon,
            Onset = caller.SteadySince,
            Message = $"{flow.Source} called {flow.Destination} on {service} every {Words.Span(caller.Interval)} "
                + $"for {Words.Span(span)}; the peer is new, "
                + $"and such a beat usually stops within {Words.Span(Patience(caller.IsFirst))}",
            Statistic = statistic,
            Threshold = Threshold,
            Observed = Math.Round((double)span / EventTime.Minute),
            Usual = Math.Round((double)Patience(caller.IsFirst) / EventTime.Minute),
            Unit = "minutes of steady calls",
            Hosts = [flow.Source, flow.Destination],
            Source = flow.Source,
            Destination = flow.Destination,
            Protocol = service.Protocol,
            Port = service.Port == 0 ? null : service.Port,
            Peers = [new Tally(flow.Destination.ToString(), caller.Beats + 2)],
            Services = [new Tally(service.ToString(), caller.Beats + 2)],
            Samples = [flow],
        };
    }

    private void Advance(Step step)
    {
        if (step.Age / Acquaintance != _age / Acquaintance)
            _peers.Age();
        if (step.Age / Youth != _age / Youth)
            _young.Age();
        if (_age > WarmUp + SteadySpan)
        {
            double days = (double)(step.Age - _age) / EventTime.Day, kept = 1 - (days / 7);
            (_runs, _days) = (_runs * kept, (_days * kept) + days);
        }

        (_age, long time) = (step.Age, step.End);
        if (time % (5 * EventTime.Minute) != 0)
            return;
        long accepted = EventTime.From(context.Options.AcceptAfter);
        Forget(caller => time - caller.LastCall > LongestInterval || caller.Breaks > MostBreaks
            || caller.LastCall - caller.SteadySince > accepted + Patience(caller.IsFirst));
        _highest = _callers.Aggregate(0.0, (highest, caller) =>
            caller.Beats < SteadyBeats ? highest : Math.Max(highest, StatisticOf(caller)));
    }

    private void Forget(Predicate<Caller> match)
    {
        _callers.RemoveAll(match);
        _index.Clear();
        for (int i = 0; i < _callers.Count; i++)
            _index.FindOrAdd(_callers[i].Key, i);
    }
}
