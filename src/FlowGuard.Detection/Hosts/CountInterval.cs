using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>A count that is large enough to learn from or to test.</summary>
internal sealed class NotableCount(Behaviour behaviour, Address peer, long since)
{
    public Behaviour Behaviour => behaviour;

    /// <summary>The other host of the flow that made the count notable.</summary>
    public Address Peer => peer;

    /// <summary>The start of the step in which counting began.</summary>
    public long Since => since;

    public float Value { get; set; }

    public bool HasGrown { get; set; }
}

/// <summary>The counts of all hosts over one span of steps.</summary>
internal sealed class CountInterval(long length)
{
    public const int Limit = 1 << 20;

    // For hosts outside, so that spoofed sources cannot crowd out the home hosts. A little under a power of two, so that
    // a flood and a network's own counts together do not double the tables.
    private const int OutsideLimit = 400_000;

    private const int NotableLimit = 1 << 17;

    private readonly FingerprintIndex _index = new();
    private List<Cell> _cells = [];
    private List<NotableCount> _notable = [];

    public long Length => length;

    /// <summary>The start of the step that is being counted.</summary>
    public long Now { get; set; }

    public int Count => _cells.Count;

    public long Shed { get; private set; }

    /// <summary>The notable counts that grew since this list was last emptied.</summary>
    public List<NotableCount> Grown { get; } = [];

    /// <summary>Adds to a count, and returns its new value; 0 where there was no room for it.</summary>
    public float Add(Measure measure, in Connection connection, float amount)
    {
        ulong key = connection.KeyIn(measure);
        bool hasRoom =
            _cells.Count < (connection.Direction == Direction.Inbound && !measure.IsOfResponder ? OutsideLimit : Limit);
        int position = hasRoom ? _index.FindOrAdd(key, _cells.Count) : _index.Find(key);
        if (position < 0)
        {
            Shed++;
            return 0;
        }

        if (position == _cells.Count)
            _cells.Add(new Cell(key, Now, 0, -1));
        ref Cell cell = ref CollectionsMarshal.AsSpan(_cells)[position];
        cell.Value += amount;
        if (cell.Value >= measure.Notable(connection.Direction))
            Note(ref cell, measure, connection);
        return cell.Value;
    }

    public void Prefetch(ReadOnlySpan<ulong> keys) => _index.Prefetch(keys);

    public void Clear()
    {
        _index.Clear();
        _cells.Clear();
        _notable.Clear();
        Grown.Clear();
    }

    public void Save(BinaryWriter writer)
    {
        writer.WriteList(_notable, count =>
        {
            count.Behaviour.Save(writer);
            writer.Write(count.Peer);
            writer.Write(count.Since);
        });
        writer.WriteList(_cells, cell =>
        {
            writer.Write(cell.Key);
            writer.Write(cell.Since);
            writer.Write(cell.Value);
            writer.Write7BitEncodedInt(cell.Notable + 1);
        });
    }

    public void Load(BinaryReader reader)
    {
        _notable = reader.ReadList(() => new NotableCount(Behaviour.Load(reader), reader.ReadAddress(), reader.ReadInt64()));
        _cells = reader.ReadList(() =>
            new Cell(reader.ReadUInt64(), reader.ReadInt64(), reader.ReadSingle(), reader.Read7BitEncodedInt() - 1));
        for (int i = 0; i < _cells.Count; i++)
            _index.FindOrAdd(_cells[i].Key, i);
    }

    private void Note(ref Cell cell, Measure measure, in Connection connection)
    {
        if (cell.Notable < 0)
        {
            // When room is short, it goes to counts that are far above the floor.
            if (_notable.Count >= (cell.Value > 10 * measure.Floor(connection.Direction) ? NotableLimit : NotableLimit / 2))
            {
                Shed++;
                return;
            }

            cell.Notable = _notable.Count;
            _notable.Add(new NotableCount(connection.BehaviourIn(measure), connection.PeerIn(measure), cell.Since));
        }

        NotableCount count = _notable[cell.Notable];
        if (!count.HasGrown)
            Grown.Add(count);
        (count.Value, count.HasGrown) = (cell.Value, true);
    }

    // Most counts stay small, so a cell learns whose it is only once it is notable.
    private record struct Cell(ulong Key, long Since, float Value, int Notable);
}
