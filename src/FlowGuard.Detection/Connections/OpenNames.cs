using System.Runtime.InteropServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// The name records that wait for their step. They open no step and end no silence, so time passes as it would without them.
/// </summary>
internal sealed class OpenNames : IArchived
{
    /// <summary>About 50 MB. Past it, the records furthest in time from the newest are shed.</summary>
    public const int Limit = 500_000;

    private readonly List<Flow> _waiting = [];
    private Flow[] _taken = [];
    private bool _isSorted = true;

    public int Count => _waiting.Count;

    public long Shed { get; private set; }

    public void Add(in Flow record)
    {
        if (_waiting.Count >= Limit)
            MakeRoom(record.Start);
        _isSorted &= _waiting.Count == 0 || Flow.Compare(CollectionsMarshal.AsSpan(_waiting)[^1], record) <= 0;
        _waiting.Add(record);
    }

    /// <summary>Removes the records from before a time, and returns them in order, valid until the next call.</summary>
    public ReadOnlyMemory<Flow> TakeBefore(long time)
    {
        Span<Flow> waiting = InOrder();
        int count = 0;
        while (count < waiting.Length && waiting[count].Start < time)
            count++;
        if (_taken.Length < count)
            _taken = new Flow[2 * count];
        waiting[..count].CopyTo(_taken);
        _waiting.RemoveRange(0, count);
        return _taken.AsMemory(0, count);
    }

    public void Transfer(Archive archive)
    {
        InOrder();
        archive.List(_waiting, archive.Pass);
    }

    // Names with wild times, or from before a long silence, must not keep out those of the present.
    private void MakeRoom(long time)
    {
        const int Batch = Limit / 8;
        Span<Flow> waiting = InOrder();
        _waiting.RemoveRange(time - waiting[0].Start >= waiting[^1].Start - time ? 0 : waiting.Length - Batch, Batch);
        Shed += Batch;
    }

    private Span<Flow> InOrder()
    {
        Span<Flow> waiting = CollectionsMarshal.AsSpan(_waiting);
        if (!_isSorted)
            waiting.Sort();
        _isSorted = true;
        return waiting;
    }
}
