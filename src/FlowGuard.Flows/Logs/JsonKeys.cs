using System.Runtime.InteropServices;
using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>A name in a JSON record, with its meaning.</summary>
internal sealed class JsonKey(byte[] text, JsonKey? parent, string path, ColumnTable table)
{
    public byte[] Text { get; } = text;

    /// <summary>The key of the object that this is in; null at the top.</summary>
    public JsonKey? Parent { get; } = parent;

    /// <summary>The names down to this one, in the form of <see cref="Names.Key"/>.</summary>
    public string Path { get; } = path;

    public ColumnRole? Role { get; } = table.Find(path);

    public bool HoldsFields { get; } = path.Length == 0 || table.HoldsFields(path);

    /// <summary>The key that came after this one last time.</summary>
    public JsonKey? Next { get; set; }
}

/// <summary>Remembers the keys of a log, so that each is looked up once. Most are found by guessing that they come in the last order.</summary>
internal sealed class JsonKeys(ColumnTable table)
{
    private const int Ways = 4, LongestKey = 200;
    private readonly JsonKey?[] _cache = new JsonKey?[4096];
    private readonly JsonKey _unknown = new([], null, "?", table);

    /// <summary>Stands before the first key of a record.</summary>
    public JsonKey Start { get; } = new([], null, "", table);

    public JsonKey Find(ReadOnlySpan<byte> text, JsonKey? parent, JsonKey previous) =>
        previous.Next is { } guess && guess.Parent == parent && text.SequenceEqual(guess.Text) ? guess : previous.Next = LookUp(text, parent);

    private JsonKey LookUp(ReadOnlySpan<byte> text, JsonKey? parent)
    {
        if (text.Length > LongestKey)
            return _unknown;
        var hash = new HashCode();
        hash.AddBytes(text);
        hash.AddBytes(MemoryMarshal.AsBytes((parent?.Path).AsSpan()));
        Span<JsonKey?> set = _cache.AsSpan(hash.ToHashCode() & (_cache.Length - Ways), Ways);
        int way = 0;
        for (; way < Ways && set[way] is { } known; way++)
        {
            if (known.Parent == parent && text.SequenceEqual(known.Text))
                return known;
        }

        // Keys link to each other, so that forgetting only one would free nothing.
        if (way == Ways)
        {
            Array.Clear(_cache);
            (Start.Next, _unknown.Next, way) = (null, null, 0);
        }

        // Elasticsearch wraps each document in _source, which must not be taken for ECS's source.
        string path = text.SequenceEqual("_source"u8) ? "" : parent?.Path + Names.Key(Encoding.UTF8.GetString(text));
        return set[way] = new JsonKey(text.ToArray(), parent, path, table);
    }
}
