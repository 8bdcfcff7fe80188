using System.Runtime.CompilerServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// The counts of a shard's hosts over one span of steps. Late connections are counted apart by how many such spans they are late,
/// so a burst stays one however late it comes, and what was spread over hours stays spread.
/// </summary>
internal sealed class CountInterval(long length) : IArchived
{
    public const int Limit = (1 << 20) / Shard.Count;

    // For hosts outside, so that spoofed sources cannot crowd out the home hosts. A little under a power of two, so that
    // a flood and a network's own counts together do not double the tables.
    private const int OutsideLimit = 400_000 / Shard.Count;

    private const int NotableLimit = (1 << 17) / Shard.Count;

    private readonly FingerprintTable<Cell> _cells = new();
    private readonly List<ulong> _keys = [];
    private readonly KeyedList<NotableCount> _notable = new();
    private readonly List<NotableCount> _grown = [];

    // The millisecond from which the cells' times count.
    private long _origin;

    public long Length => length;

    public int Count => _cells.Count;

    public long Shed { get; private set; }

    /// <summary>Names the count to which a connection adds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong KeyOf(Measure measure, in Connection connection) => KeyOf(
        measure.IsOfResponder ? connection.Destination : connection.Source,
        connection.Destination & measure.PeerMask,
        Behaviour.GroupOf(measure.Id, connection.Direction, default) | (connection.Service.Code & measure.ServiceMask));

    /// <summary>Adds to a count, and returns its new value; 0 where there was no room for it.</summary>
    public float Add(Measure measure, in Connection connection, int place, float amount)
    {
        int behind = connection.Lag == 0 ? 0 : SpansBehind(connection);
        ulong key = KeyOf(KeyOf(measure, connection), behind);
        if (_cells.Count >= OutsideLimit && !HasRoom(measure, connection) && !_cells.Contains(key))
        {
            Shed++;
            return 0;
        }

        ref Cell cell = ref _cells.FindOrAdd(key, out bool isNew);
        if (isNew)
        {
            long start = (connection.Flow.Start + (behind * length)) / EventTime.Millisecond;
            _origin = _keys.Count == 0 ? start : _origin;
            cell.Since = (int)(start - _origin);
            _keys.Add(key);
        }

        float value = cell.Value += amount;
        if (value >= measure.Notable(connection.Direction))
            Note(key, cell, measure, connection, place, behind);
        return value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(Measure measure, in Connection connection) => _cells.Prefetch(KeyOf(measure, connection));

    /// <summary>Judges the notable counts that grew in this step.</summary>
    public void Judge(HostBaseline baseline, List<Observation> observations)
    {
        foreach (NotableCount count in _grown)
        {
            if (baseline.RateCount(count.Behaviour, count.Value) is { } rating)
            {
                observations.Add(new Observation
                {
                    Behaviour = count.Behaviour,
                    Peer = count.Peer,
                    Since = count.Since,
                    Interval = length,
                    Amount = count.Value,
                    Connection = count.GrownBy,
                    Rating = rating,
                    Added = count.Behind == 0 ? null : count.Value - count.Reported,
                });
                count.Reported = count.Value;
            }

            count.GrownBy = -1;
        }

        _grown.Clear();
    }

    /// <summary>Ends the interval, and learns its counts.</summary>
    public void Close(HostBaseline baseline)
    {
        foreach (NotableCount count in _notable.Span)
            baseline.Learn(count.Behaviour, count.Value);
        _cells.Clear();
        _keys.Clear();
        _notable.Clear();
        _origin = 0;
    }

    public void Transfer(Archive archive)
    {
        _notable.TransferByColumn(archive);
        if (archive.Version < 4)
            _notable.RemoveAll(count => count.Behaviour.Measure.IsRetired);
        if (archive.Version < 3)
        {
            LoadFormat2Cells(archive);
            return;
        }

        archive.Value(ref _origin);
        int before = 0;
        archive.Table(archive.Pass(_keys.Count), row =>
        {
            ulong key = archive.IsLoading ? 0 : _keys[row];
            if (row + Cache.Batch < _keys.Count)
                _cells.Prefetch(_keys[row + Cache.Batch]);
            ref Cell cell = ref CellOf(((ulong)archive.Pass((byte)(key >> 32)) << 32) | archive.Pass((uint)key));
            before = cell.Since = before + archive.Pass(cell.Since - before);
            archive.Value(ref cell.Value);
        });
    }

    // Keys are short, since they are most of a checkpoint's counts. The measure and the direction are in them in full, so that
    // two counts that share one by chance are of a kind. In a full table that happens to about one count in 100,000.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong KeyOf(ulong host, ulong peer, uint group) =>
        ((ulong)(group >> 24) << 32) | ((host + (peer * 0xBF58476D1CE4E5B9) + (group * 0x9E3779B97F4A7C15)) >> 32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong KeyOf(ulong key, int behind) => key ^ ((uint)behind * 0x9E3779B9);

    // To the nearest, since exporters' timeouts are whole minutes, and would else split a burst in two.
    private int SpansBehind(in Connection connection) =>
        (int)Math.Floor(((double)connection.Lag * EventTime.Second / length) + 0.5);

    private bool HasRoom(Measure measure, in Connection connection) =>
        _cells.Count < (connection.Direction == Direction.Inbound && !measure.IsOfResponder ? OutsideLimit : Limit);

    private ref Cell CellOf(ulong key)
    {
        ref Cell cell = ref _cells.FindOrAdd(key, out bool isNew);
        if (isNew)
            _keys.Add(key);
        return ref cell;
    }

    // Its keys do not show their measure, so the counts that are not yet notable start again.
    private void LoadFormat2Cells(Archive archive)
    {
        for (int left = archive.Pass(0); left > 0; left--)
            _ = (archive.Pass(0UL), archive.Pass(0L), archive.Pass(0f), archive.Pass(0));
        foreach (NotableCount count in _notable.Span)
        {
            _origin = count.Since / EventTime.Millisecond;
            CellOf(count.Key).Value = count.Value;
        }
    }

    private void Note(ulong key, Cell cell, Measure measure, in Connection connection, int place, int behind)
    {
        NotableCount? count = _notable.Find(key);
        if (count is null)
        {
            // When room is short, it goes to counts that are far above the least.
            if (_notable.Count >= (cell.Value > 20 * measure.Notable(connection.Direction) ? NotableLimit : NotableLimit / 2))
            {
                Shed++;
                return;
            }

            count = _notable.Add(new NotableCount
            {
                Behaviour = Behaviour.Of(measure, connection),
                Peer = measure.IsPerPeer ? connection.Flow.Destination : default,
                Since = ((_origin + cell.Since) * EventTime.Millisecond) - (behind * length),
                Behind = behind,
            });
        }

        if (count.GrownBy < 0)
            _grown.Add(count);
        (count.Value, count.GrownBy) = (cell.Value, place);
    }

    // Most counts stay small, so whose a cell is gets noted only once it is notable.
    private struct Cell
    {
        public int Since;
        public float Value;
    }

    private sealed class NotableCount : IKeyed, IArchived
    {
        public Behaviour Behaviour;
        public Address Peer;
        public long Since;
        public float Value, Reported;

        // How many spans late its connections are.
        public int Behind;

        // The place of the connection that last added to it in this step.
        public int GrownBy = -1;

        public ulong Key => KeyOf(KeyOf(Fingerprint.Of(Behaviour.Host), Fingerprint.Of(Peer), Behaviour.Group), Behind);

        public void Transfer(Archive archive)
        {
            Behaviour = Behaviour.Pass(archive);
            archive.Value(ref Peer);
            archive.Value(ref Since);
            archive.Value(ref Value);
            if (archive.Version < 4)
                return;
            archive.Value(ref Behind);
            archive.Value(ref Reported);
        }
    }
}
