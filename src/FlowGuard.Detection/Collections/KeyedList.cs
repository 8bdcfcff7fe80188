using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Collections;

/// <summary>Items in the order of their arrival, which can also be found by a fingerprint.</summary>
internal sealed class KeyedList<T> : IArchived where T : class, IKeyed, IArchived, new()
{
    private readonly FingerprintTable<T> _index = new();
    private readonly List<T> _items = [];

    public int Count => _items.Count;

    public IReadOnlyList<T> All => _items;

    public ReadOnlySpan<T> Span => CollectionsMarshal.AsSpan(_items);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T? Find(ulong key) => _index.Find(key);

    /// <summary>Adds an item whose key is not there yet.</summary>
    public T Add(T item)
    {
        _index.FindOrAdd(item.Key, out _) ??= item;
        _items.Add(item);
        return item;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchPlace(ulong key) => _index.Prefetch(key);

    public int RemoveAll(Predicate<T> match)
    {
        int removed = _items.RemoveAll(match);
        if (removed > 0)
            Reindex();
        return removed;
    }

    public void Clear()
    {
        _items.Clear();
        _index.Clear();
    }

    public void Transfer(Archive archive)
    {
        archive.List(_items);
        if (archive.IsLoading)
            Reindex();
    }

    /// <summary>For a list that is empty if it is loaded, and whose items fit <see cref="Archive.Table"/>.</summary>
    public void TransferByColumn(Archive archive)
    {
        archive.Table(archive.Pass(Count), row =>
        {
            if (archive.IsLoading)
                _items.Add(new T());
            _items[row].Transfer(archive);
        });
        if (archive.IsLoading)
            Reindex();
    }

    private void Reindex()
    {
        _index.Clear();
        foreach (T item in _items)
            _index.FindOrAdd(item.Key, out _) ??= item;
    }
}

/// <summary>Something with a fingerprint that does not change.</summary>
internal interface IKeyed
{
    ulong Key { get; }
}
