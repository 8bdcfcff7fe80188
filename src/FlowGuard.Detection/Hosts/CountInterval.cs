using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>The counts of a shard's hosts over one span of steps.</summary>
internal sealed class CountInterval(long length) : IArchived
{
    public const int Limit = (1 << 20) / Shard.Count;

    // For hosts outside, so that spoofed sources cannot crowd out the home hosts. A little under a power of two, so that
    // a flood and a network's own counts together do not double the tables.
    private const int OutsideLimit = 400_000 / Shard.Count;

    private const int NotableLimit = (1 << 17) / Shard.Count;

    private readonly FingerprintTable<Cell> _cells = new();
    private readonly List<ulong> _keys = [];
    private readonly List<NotableCount> _notable = [], _grown = [];

    public long Length => length;

    public int Count => _cells.Count;

    public long Shed { get; private set; }

    /// <summary>Names the count to which a connection adds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong KeyOf(Measure measure, in Connection connection) => Fingerprint.Of(
        measure.IsOfResponder ? connection.Destination : connection.Source,
        measure.IsPerPeer ? connection.Destination : 0,
        Behaviour.GroupOf(measure.Id, connection.Direction, measure.ServiceOf(connection)));

    /// <summary>Adds to a count, and returns its new value; 0 where there was no room for it.</summary>
    public float Add(Measure measure, in Connection connection, int place, float amount)
    {
        ulong key = KeyOf(measure, connection);
        bool hasRoom =
            _cells.Count < (connection.Direction == Direction.Inbound && !measure.IsOfResponder ? OutsideLimit : Limit);
        if (!hasRoom && !_cells.Contains(key))
        {
            Shed++;
            return 0;
        }

        ref Cell cell = ref _cells.FindOrAdd(key, out bool isNew);
        if (isNew)
        {
            (cell.Since, cell.Notable) = (connection.Flow.Start, -1);
            _keys.Add(key);
        }

        cell.Value += amount;
        if (cell.Value >= measure.Notable(connection.Direction))
            Note(ref cell, measure, connection, place);
        return cell.Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(Measure measure, in Connection connection) => _cells.Prefetch(KeyOf(measure, connection));

    /// <summary>Judges the notable counts that grew in this step.</summary>
    public void Judge(HostBaseline baseline)
    {
        foreach (NotableCount count in _grown)
        {
            baseline.Judge(new Observation
            {
                Behaviour = count.Behaviour,
                Peer = count.Peer,
                Since = count.Since,
                Amount = count.Value,
                Connection = count.GrownBy,
            });
            count.GrownBy = -1;
        }

        _grown.Clear();
    }

    /// <summary>Ends the interval, and learns its counts.</summary>
    public void Close(HostBaseline baseline)
    {
        foreach (NotableCount count in _notable)
            baseline.Learn(count.Behaviour, count.Value);
        _cells.Clear();
        _keys.Clear();
        _notable.Clear();
    }

    public void Transfer(Archive archive)
    {
        archive.List(_notable);
        for (int i = 0, count = archive.Pass(_keys.Count); i < count; i++)
        {
            ulong key = archive.Pass(archive.IsLoading ? 0 : _keys[i]);
            if (i + Cache.Batch < _keys.Count)
                _cells.Prefetch(_keys[i + Cache.Batch]);
            _cells.FindOrAdd(key, out bool isNew).Transfer(archive);
            if (isNew)
                _keys.Add(key);
        }
    }

    private void Note(ref Cell cell, Measure measure, in Connection connection, int place)
    {
        if (cell.Notable < 0)
        {
            // When room is short, it goes to counts that are far above the least.
            if (_notable.Count >= (cell.Value > 20 * measure.Notable(connection.Direction) ? NotableLimit : NotableLimit / 2))
            {
                Shed++;
                return;
            }

            cell.Notable = _notable.Count;
            _notable.Add(new NotableCount
            {
                Behaviour = Behaviour.Of(measure, connection),
                Peer = measure.IsPerPeer ? connection.Flow.Destination : default,
                Since = cell.Since,
            });
        }

        NotableCount count = _notable[cell.Notable];
        if (count.GrownBy < 0)
            _grown.Add(count);
        (count.Value, count.GrownBy) = (cell.Value, place);
    }

    // Most counts stay small, so a cell learns whose it is only once it is notable.
    private struct Cell : IArchived
    {
        public long Since;
        public float Value;
        public int Notable;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Since);
            archive.Value(ref Value);
            archive.Value(ref Notable);
        }
    }

    private sealed class NotableCount : IArchived
    {
        public Behaviour Behaviour;
        public Address Peer;
        public long Since;
        public float Value;

        // The place of the connection that last added to it in this step.
        public int GrownBy = -1;

        public void Transfer(Archive archive)
        {
            Behaviour = Behaviour.Pass(archive);
            archive.Value(ref Peer);
            archive.Value(ref Since);
            archive.Value(ref Value);
        }
    }
}
