using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// The hosts whose addresses hash alike, with their counts, their streams and the conversations that they begin. Shards change
/// nothing that they share, so they give the same result one after another or side by side.
/// </summary>
internal sealed class Shard : IArchived
{
    public const int Count = 8;
    public const int StreamLimit = (1 << 18) / Count;

    // For conversations from outside, so that a flood cannot crowd out the home hosts.
    private const int InboundLimit = StreamLimit / 4;

    // A scan teaches a host only its first few peers in each interval, so that the same scan stands out the next time.
    private const int PeersLearnedPerInterval = 16;

    // How long a stream without an open run is kept after its last symbol. A beat's pause may be as long as an hour.
    private const long KeepNewPeer = 70 * EventTime.Minute, KeepOther = 10 * EventTime.Minute;

    // With no more than this in a step, the tables are small and in the cache already.
    private const int FewConnections = 16;

    private readonly SharedBaseline _shared;
    private readonly KeyedList<SymbolStream> _streams = new();
    private readonly StreamScorer _tests;

    // The step's connections that concern this shard: twice the place, plus one as the server.
    private readonly List<int> _work = [];
    private int _inbound;

    public Shard(SharedBaseline shared, long stepLength)
    {
        _shared = shared;
        Baseline = new HostBaseline(shared);
        Counter = new BehaviourCounter(stepLength);
        _tests = new StreamScorer(shared, Baseline);
    }

    public HostBaseline Baseline { get; }

    public BehaviourCounter Counter { get; }

    public IReadOnlyList<SymbolStream> Streams => _streams.All;

    public long StreamsShed { get; private set; }

    public bool HasWork => _work.Count > 0;

    /// <summary>The places of the connections whose contacts should become known.</summary>
    public List<int> NewContacts { get; } = [];

    public static int Of(ulong host) => (int)(host % Count);

    public void Assign(int place, bool asServer) => _work.Add((2 * place) + (asServer ? 1 : 0));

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
        Counter.Fast.Judge(Baseline);
        Counter.Slow.Judge(Baseline);
        _tests.Judge();
    }

    /// <summary>Hands the step's windows to the services' samples. Not side by side with other shards.</summary>
    public void ShareSamples()
    {
        foreach (var (service, host, stream, window) in _tests.Samples)
            _shared.Services.Find(service)?.Sample(host, stream, window);
        _tests.Samples.Clear();
    }

    /// <summary>Learns the runs that are over, and drops the streams that have fallen silent.</summary>
    public void Expire(long time) => _streams.RemoveAll(stream =>
    {
        long keep = (stream.Familiarity & Familiarity.NewPeer) != 0 && _streams.Count < StreamLimit / 2 ? KeepNewPeer : KeepOther;
        _tests.NoteIfStopped(stream, time);
        if (time - stream.LastSeen <= keep)
            return false;
        _tests.End(stream);
        _inbound -= IsInbound(stream) ? 1 : 0;
        return true;
    });

    public void NoteOpenRuns(long time)
    {
        foreach (SymbolStream stream in _streams.Span)
        {
            _tests.NoteIfStopped(stream, time);
            if (_shared.KeepsSummaries)
                SummarySampler.NoteRhythm(stream, Baseline, _shared.Clock);
            if (_tests.Expire(stream, time))
                _tests.NoteOpenRuns(stream);
        }
    }

    /// <summary>Ends and learns all that goes on.</summary>
    public void Interrupt()
    {
        Counter.Fast.Close(Baseline);
        Counter.Slow.Close(Baseline);
        EndStreams();
    }

    public void EndStreams()
    {
        foreach (SymbolStream stream in _streams.Span)
            _tests.End(stream);
        _streams.Clear();
        _inbound = 0;
    }

    public void Transfer(Archive archive)
    {
        Baseline.Transfer(archive);
        Counter.Transfer(archive);
        _streams.TransferByColumn(archive);
        _inbound = _streams.All.Count(IsInbound);
    }

    private static bool IsInbound(SymbolStream stream) =>
        stream is { Kind: StreamKind.Conversation, Direction: Direction.Inbound };

    // Most contacts are a single small connection, and get no stream.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool StartsStream(in Connection connection) =>
        connection.Has(Familiarity.TriedLately | Familiarity.CalledBefore | Familiarity.NewWayIn | Familiarity.Oversized)
        || (connection.Has(Familiarity.NewPeer)
            && Amounts.Upload(connection) >= Measure.NewPeerUpload.Notable(Direction.Outbound));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong ClientKeyOf(in Connection connection) =>
        SymbolStream.ClientKey(connection.Source, connection.Service.Protocol, connection.Direction);

    private void ObserveInBatches(ReadOnlySpan<Connection> connections, ReadOnlySpan<int> all)
    {
        Clients clients = default;
        for (int from = 0; from < all.Length; from += Cache.Batch)
        {
            ReadOnlySpan<int> batch = all.Slice(from, Math.Min(Cache.Batch, all.Length - from));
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

    // What most connections touch: their flow, their client, its stream, and its counts.
    private void Prefetch(ReadOnlySpan<Connection> connections, ReadOnlySpan<int> batch, Span<Client> clients)
    {
        Span<ulong> streams = stackalloc ulong[Cache.Batch];
        for (int i = 0; i < batch.Length; i++)
        {
            ref readonly Connection connection = ref connections[batch[i] >> 1];
            connection.PrefetchFlow();
            Counter.Prefetch(connection);
            Baseline.PrefetchPlace(connection.Source);
            _streams.PrefetchPlace(streams[i] = ClientKeyOf(connection));
        }

        for (int i = 0; i < batch.Length; i++)
        {
            Cache.PrefetchObject(clients[i].Host = Baseline.FindHost(connections[batch[i] >> 1].Source), lines: 2);
            Cache.PrefetchObject(clients[i].Stream = _streams.Find(streams[i]), lines: 4);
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
        if (connection.Direction != Direction.Inbound
            && (found.Host ?? Baseline.Meet(connection.Source, connection.Flow.Source)) is { } host)
        {
            host.Made += connection.IsStart ? 1 : 0;
            NoteSeen(host, connection, asServer: false);
        }

        // A sampler hides the order and the sizes of connections, and an outage's failures are nobody's behaviour.
        if (connection.Flow.SamplingRate > 1 || connection.Has(Familiarity.DuringOutage))
            return;
        if (connection.Direction != Direction.Inbound && connection.IsStart)
        {
            if (found.Stream is { } stream)
                _tests.Observe(stream, connection, place);
            else
                Follow(ClientKeyOf(connection), StreamKind.Client, connection, place);
        }

        if (StartsStream(connection) && (connection.ToHome || connection.Direction == Direction.Outbound))
            Follow(connection.Contact, StreamKind.Conversation, connection, place);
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
        if (connection.Flow.SamplingRate <= 1)
            Follow(SymbolStream.ServerKey(connection.Destination, connection.Direction), StreamKind.Server, connection, place);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void NoteSeen(HomeHost host, in Connection connection, bool asServer)
    {
        host.LastSeen = _shared.Clock.Now;
        if (_shared.KeepsSummaries)
            host.Usual.Offer(connection, asServer, host, _shared.Clock);
    }

    private void Follow(ulong key, StreamKind kind, in Connection connection, int place)
    {
        SymbolStream? stream = _streams.Find(key);
        if (stream is null)
        {
            bool isInbound = kind == StreamKind.Conversation && connection.Direction == Direction.Inbound;
            if (_streams.Count >= StreamLimit || (isInbound && _inbound >= InboundLimit))
            {
                StreamsShed++;
                return;
            }

            stream = _streams.Add(new SymbolStream(kind, connection));
            _inbound += isInbound ? 1 : 0;
        }

        _tests.Observe(stream, connection, place);
    }

    // What prefetching has found of a connection's initiator. Either may be missing, and have been added since.
    private record struct Client(HomeHost? Host, SymbolStream? Stream);

    [InlineArray(Cache.Batch)]
    private struct Clients
    {
        private Client _first;
    }
}
