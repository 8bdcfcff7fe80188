using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// The hosts whose addresses hash alike, with their counts and the conversations that they begin. Shards change
/// nothing that they share, so they give the same result one after another or side by side.
/// </summary>
internal sealed class Shard : IArchived
{
    public const int Count = HostBaseline.Shards;
    public const int StreamLimit = (1 << 18) / Count;

    // For conversations from outside, so that a flood cannot crowd out the home hosts.
    private const int InboundLimit = StreamLimit / 4;

    // A scan teaches a host only its first few peers in each interval, so that the same scan stands out the next time.
    private const int PeersLearnedPerInterval = 16;

    // How long a known conversation is kept after its last symbol.
    private const long KeepOther = 10 * EventTime.Minute;

    // With no more than this in a step, the tables are small and in the cache already.
    private const int FewConnections = 16;

    private readonly SharedBaseline _shared;
    private readonly KeyedList<SymbolStream> _streams = new();
    private readonly StreamScorer _scorer;

    // The step's connections that concern this shard: twice the place, plus one as the server.
    private readonly List<int> _work = [];
    private int _inbound;
    private bool _hasLookups;

    public Shard(SharedBaseline shared, long stepLength)
    {
        _shared = shared;
        Baseline = new HostBaseline(shared);
        Counter = new BehaviourCounter(shared.Use, stepLength);
        _scorer = new StreamScorer(shared, Baseline, Observations);
        Opening = new OpeningScorer(shared);
    }

    public HostBaseline Baseline { get; }

    /// <summary>Is saved with a state, and not with a model.</summary>
    public OpeningScorer Opening { get; }

    public BehaviourCounter Counter { get; }

    public IReadOnlyList<SymbolStream> Streams => _streams.All;

    public long StreamsShed { get; private set; }

    /// <inheritdoc cref="StreamScorer.Windows"/>
    public (long Tested, long Divergent, long First) Windows => _scorer.Windows;

    /// <summary>What is unusual in the current step.</summary>
    public List<Observation> Observations { get; } = [];

    public bool HasWork => _work.Count > 0 || _hasLookups;

    /// <summary>The places of the connections whose contacts should become known.</summary>
    public List<int> NewContacts { get; } = [];

    public static int Of(ulong host) => (int)(host % Count);

    public void Assign(int place, bool asServer) => _work.Add((2 * place) + (asServer ? 1 : 0));

    public void CountLookup(in Connection lookup, int place)
    {
        Counter.CountLookup(lookup, place);
        _hasLookups = true;
    }

    public void Observe(ReadOnlySpan<Connection> connections)
    {
        ReadOnlySpan<int> all = CollectionsMarshal.AsSpan(_work);
        if (all.Length <= FewConnections)
        {
            foreach (int work in all)
                Observe(connections, work, found: default);
        }
        else
        {
            ObserveInBatches(connections, all);
        }

        _work.Clear();
        _hasLookups = false;
        Counter.Fast.Judge(Baseline, Observations);
        Counter.Slow.Judge(Baseline, Observations);
        _scorer.Score(connections);
        Opening.Score(connections);
    }

    /// <summary>Hands the step's windows to the services' samples. Not side by side with other shards.</summary>
    public void ShareSamples()
    {
        foreach (var (service, host, stream, window) in _scorer.Samples)
            _shared.Services.Find(service)?.Sample(host, stream, window);
        foreach ((ServiceModel model, bool isDivergent) in _scorer.HeldOut)
            model.NoteHeldOut(isDivergent);
        _scorer.Samples.Clear();
        _scorer.HeldOut.Clear();
    }

    /// <summary>Learns from the conversations that have fallen silent, and drops them.</summary>
    public void Expire(long time) => _streams.RemoveAll(stream =>
    {
        bool isWatched = stream is { IsNew: true, Direction: not Direction.Inbound } && _streams.Count < StreamLimit / 2;
        if (time - stream.LastHeard <= (isWatched ? Math.Max(SymbolStream.KeepNew, SymbolStream.LongestPause(stream.Pause))
            : KeepOther))
            return false;
        _scorer.End(stream);
        _inbound -= IsInbound(stream) ? 1 : 0;
        return true;
    });

    public void NoteRhythms()
    {
        foreach (SymbolStream stream in _shared.KeepsSummaries ? _streams.Span : [])
            SummarySampler.NoteRhythm(stream, Baseline, _shared.Clock);
    }

    /// <summary>Ends and learns all that goes on.</summary>
    public void Interrupt()
    {
        Counter.Fast.Close(Baseline);
        Counter.Slow.Close(Baseline);
        foreach (SymbolStream stream in _streams.Span)
            _scorer.End(stream);
        _streams.Clear();
        _inbound = 0;
    }

    public void Transfer(Archive archive)
    {
        Baseline.Transfer(archive);
        Counter.Transfer(archive);
        if (archive.Version >= 4)
            _streams.TransferByColumn(archive);
        else
            Format3Stream.ReadAll(archive).ForEach(saved => _streams.Add(new SymbolStream(saved)));
        _inbound = _streams.All.Count(IsInbound);
    }

    private static bool IsInbound(SymbolStream stream) => stream.Direction == Direction.Inbound;

    // Most contacts are a single connection. Only a home host's new one over TCP gets a stream from its first.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasStream(in Connection connection) =>
        connection.Has(Familiarity.TriedLately | Familiarity.CalledBefore | Familiarity.Oversized | Familiarity.Alerted)
        || (connection is { Service.Protocol: IpProtocol.Tcp, Outcome: not Outcome.Unanswered }
            && (connection.Has(Familiarity.NewPeer) || (connection.Direction == Direction.Internal && connection.IsNewContact)));

    private void ObserveInBatches(ReadOnlySpan<Connection> connections, ReadOnlySpan<int> all)
    {
        Clients clients = default;
        for (int from = 0; from < all.Length; from += Cache.Batch)
        {
            ReadOnlySpan<int> batch = Cache.BatchAt(all, from);
            Prefetch(connections, batch, clients);
            for (int i = 0; i < batch.Length; i++)
                Observe(connections, batch[i], clients[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Observe(ReadOnlySpan<Connection> connections, int work, Client found)
    {
        if ((work & 1) == 0)
            ObserveClient(connections[work >> 1], work >> 1, found);
        else
            ObserveServer(connections[work >> 1], work >> 1);
    }

    // What most connections touch: their flow, and for a client its host, its counts and its stream.
    private void Prefetch(ReadOnlySpan<Connection> connections, ReadOnlySpan<int> batch, Span<Client> clients)
    {
        for (int i = 0; i < batch.Length; i++)
        {
            ref readonly Connection connection = ref connections[batch[i] >> 1];
            connection.PrefetchFlow();
            if ((batch[i] & 1) != 0)
                continue;
            Counter.Prefetch(connection);
            Baseline.PrefetchPlace(connection.Source);
            _streams.PrefetchPlace(connection.Contact);
            Opening.Prefetch(connection);
        }

        for (int i = 0; i < batch.Length; i++)
        {
            clients[i] = default;
            if ((batch[i] & 1) != 0)
                continue;
            Cache.PrefetchObject(clients[i].Host = Baseline.FindHost(connections[batch[i] >> 1].Source), lines: 2);
            Cache.PrefetchObject(clients[i].Stream = _streams.Find(connections[batch[i] >> 1].Contact), lines: 4);
        }

        foreach (ref readonly Client client in clients[..(_shared.KeepsSummaries ? batch.Length : 0)])
            client.Host?.Usual.Prefetch();
    }

    private void ObserveClient(in Connection connection, int place, Client found)
    {
        float peers = _shared.HasCounts ? Counter.CountAsClient(connection, place) : 0;
        if (connection.Outcome == Outcome.Answered ? !connection.Has(Familiarity.KnownContact) && peers <= PeersLearnedPerInterval
            : connection.Outcome == Outcome.Unknown && connection.IsNewContact && peers <= PeersLearnedPerInterval)
            NewContacts.Add(place);
        HomeHost? host =
            connection.Direction == Direction.Inbound ? null
                : found.Host ?? Baseline.Meet(connection.Source, connection.Flow.Source);

        // A sampler hides the order and the sizes of connections. An outage's failures, and a SYN that is sent again, are
        // nobody's behaviour.
        if (connection.Flow.SamplingRate <= 1 && !connection.Has(Familiarity.DuringOutage)
            && (connection.IsStart || connection.Flow.Continued) && !Amounts.IsFlood(connection)
            && (connection.ToHome || connection.Direction == Direction.Outbound))
        {
            bool isAccompanied = host?.Activity.IsAccompanied(connection) ?? false;
            if ((found.Stream ?? _streams.Find(connection.Contact) ?? Begin(connection)) is { } stream)
                _scorer.Observe(stream, connection, place, isAccompanied);
            if (connection.Direction == Direction.Outbound && Opening.IsAtWork)
                Opening.Observe(connection, place, isAccompanied);
        }

        if (host is null)
            return;
        host.Made += connection.IsStart ? 1 : 0;
        host.Activity.Add(connection);
        NoteSeen(host, connection, asServer: false);
    }

    private void ObserveServer(in Connection connection, int place)
    {
        if (_shared.HasCounts)
            Counter.CountAsServer(connection, place);
        if (connection is not { ToHome: true, IsStart: true, Outcome: not Outcome.Unanswered }
            || Baseline.Meet(connection.Destination, connection.Flow.Destination) is not { } host)
            return;
        host.Served += connection.Service.Port > 0 ? 1 : 0;
        NoteSeen(host, connection, asServer: true);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void NoteSeen(HomeHost host, in Connection connection, bool asServer)
    {
        host.LastSeen = _shared.Clock.Now;
        if (_shared.KeepsSummaries)
            host.Usual.Offer(connection, asServer, host, _shared);
    }

    private SymbolStream? Begin(in Connection connection)
    {
        if (!HasStream(connection))
            return null;
        bool isInbound = connection.Direction == Direction.Inbound;
        if (_streams.Count >= StreamLimit || (isInbound && _inbound >= InboundLimit))
        {
            StreamsShed++;
            return null;
        }

        _inbound += isInbound ? 1 : 0;
        return _streams.Add(new SymbolStream(connection));
    }

    // What prefetching has found of a connection's initiator. Either may be missing, and have been added since.
    private record struct Client(HomeHost? Host, SymbolStream? Stream);

    [InlineArray(Cache.Batch)]
    private struct Clients
    {
        private Client _first;
    }
}
