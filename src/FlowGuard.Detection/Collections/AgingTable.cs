using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Collections;

/// <summary>
/// Maps fingerprints to values for one to two generations after their last use. A generation also ends when it is full.
/// </summary>
/// <param name="generation">Its length, in the units of <see cref="Advance"/>.</param>
/// <param name="limit">The most keys of one generation.</param>
internal sealed class AgingTable<T>(long generation, int limit) : IArchived where T : struct, IArchived
{
    private Generation _current = new(), _older = new();
    private long _period;

    public int Count => _current.Keys.Count + _older.Keys.Count;

    public void Advance(long age)
    {
        if (age / generation != _period)
            Age();
        _period = age / generation;
    }

    public bool TryFind(ulong key, out T value)
    {
        (bool isThere, value) = _current.Values.Find(key);
        if (isThere)
            return true;
        (isThere, value) = _older.Values.Find(key);
        if (isThere)
            Set(key, value);
        return isThere;
    }

    /// <summary>A value, or the default. This is no use of it, so it changes nothing.</summary>
    public T Peek(ulong key) => _current.Values.Find(key) is (true, var value) ? value : _older.Values.Find(key).Value;

    public void Set(ulong key, T value)
    {
        if (_current.Keys.Count >= limit)
            Age();
        _current.Set(key, value);
    }

    public void Clear()
    {
        Age();
        Age();
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _period);
        _current.Transfer(archive);
        _older.Transfer(archive);
    }

    private void Age()
    {
        (_current, _older) = (_older, _current);
        _current.Values.Clear();
        _current.Keys.Clear();
    }

    private sealed class Generation
    {
        public FingerprintTable<(bool IsThere, T Value)> Values { get; } = new();

        // The table's own order differs from process to process.
        public List<ulong> Keys { get; } = [];

        public void Set(ulong key, T value)
        {
            Values.FindOrAdd(key, out bool isNew) = (true, value);
            if (isNew)
                Keys.Add(key);
        }

        public void Transfer(Archive archive) => archive.Table(archive.Pass(Keys.Count), row =>
        {
            ulong key = archive.Pass(archive.IsLoading ? 0 : Keys[row]);
            T value = Values.Find(key).Value;
            value.Transfer(archive);
            if (archive.IsLoading)
                Set(key, value);
        });
    }
}
