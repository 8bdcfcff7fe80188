using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>A name in a JSON record, with its meaning.</summary>
internal sealed class JsonKey
{
    // Most keys fit in one vector. The mask has a bit for each of such a key's bytes, and is 0 for a longer one.
    private readonly Vector128<byte> _short;
    private readonly uint _shortMask;

    public JsonKey(byte[] quoted, JsonKey? parent, string path, ColumnTable table)
    {
        Span<byte> padded = stackalloc byte[Vector128<byte>.Count];
        _shortMask = quoted.AsSpan().TryCopyTo(padded) ? (1u << quoted.Length) - 1 : 0;
        _short = Vector128.Create<byte>(padded);
        (Quoted, Parent, Path, Depth) = (quoted, parent, path, (parent?.Depth ?? 0) + 1);
        Name = (parent is { Path.Length: > 0 } ? parent.Name + "." : "") + Encoding.UTF8.GetString(quoted).Trim('"');
        Role = table.Spelled(table.Find(path), Name);
        HoldsItems = Depth < JsonText.DeepestNesting && table.LeadsToItem(path);
        HoldsRecords = Depth < JsonText.DeepestNesting && path.Length > 0
            && (JsonFraming.ListNames.Contains(path) || table.LeadsToChosen(path));
        HoldsFields = Depth < JsonText.DeepestNesting && (path.Length == 0 || table.HoldsFields(path));
    }

    public byte[] Quoted { get; }

    /// <summary>The key of the object that this is in; null at the top.</summary>
    public JsonKey? Parent { get; }

    /// <summary>The names down to this one, in the form of <see cref="Names.Key"/>.</summary>
    public string Path { get; }

    /// <summary>The same as they are written, with dots between them.</summary>
    public string Name { get; }

    public int Depth { get; }

    public ColumnRole? Role { get; }

    public bool HoldsFields { get; }

    /// <summary>Whether a list under this key has an item that the user chose by its number.</summary>
    public bool HoldsItems { get; }

    /// <summary>Whether a list of objects under this key is one of records.</summary>
    public bool HoldsRecords { get; }

    /// <summary>The key that came after this one last time.</summary>
    public JsonKey? Next { get; set; }

    /// <summary>Whether a text begins with this key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Begins(ReadOnlySpan<byte> text) => _shortMask != 0 && text.Length >= Vector128<byte>.Count
        ? (Vector128.Equals(Vector128.Create(text), _short).ExtractMostSignificantBits() & _shortMask) == _shortMask
        : text.StartsWith(Quoted);
}

/// <summary>
/// Remembers a log's keys, so that each is looked up once. Most are found by guessing that their order repeats.
/// </summary>
internal sealed class JsonKeys(ColumnTable table)
{
    private const int Ways = 8, LongestKey = 200;
    private readonly JsonKey?[] _cache = new JsonKey?[4096];

    /// <summary>Stands before the first key of a record.</summary>
    public JsonKey Start { get; } = new([], null, "", table);

    /// <summary>How many keys have been new.</summary>
    public int Met { get; private set; }

    /// <summary>Moves <paramref name="key"/> on to the key at an offset, and returns the offset after that, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Read(ReadOnlySpan<byte> text, int at, JsonKey? parent, ref JsonKey key)
    {
        if (key.Next is { } guess && guess.Parent == parent && guess.Begins(text[at..]))
        {
            key = guess;
            return at + guess.Quoted.Length;
        }

        int end = JsonText.SkipString(text, at, out _);
        if (end > 0)
            key = end - at > LongestKey ? new JsonKey([], parent, "?", table) : key.Next = LookUp(text[at..end], parent);
        return end;
    }

    /// <summary>The key of a list's item, by its number from 0.</summary>
    public JsonKey Item(JsonKey list, int number) => LookUp(Encoding.ASCII.GetBytes($"{number}"), list);

    private JsonKey LookUp(ReadOnlySpan<byte> quoted, JsonKey? parent)
    {
        var hash = new HashCode();
        hash.AddBytes(quoted);
        hash.AddBytes(MemoryMarshal.AsBytes((parent?.Path).AsSpan()));
        Span<JsonKey?> set = _cache.AsSpan(hash.ToHashCode() & (_cache.Length - Ways), Ways);
        int way = 0;
        for (; way < Ways && set[way] is { } known; way++)
        {
            if (known.Parent == parent && quoted.SequenceEqual(known.Quoted))
                return known;
        }

        // Keys link to each other, so forgetting only one would free nothing.
        if (way == Ways)
        {
            Array.Clear(_cache);
            (Start.Next, way) = (null, 0);
        }

        // Elasticsearch wraps each document in _source, which must not be taken for ECS's source.
        string name = Names.Key(Encoding.UTF8.GetString(quoted));
        string path = quoted.SequenceEqual("\"_source\""u8) ? "" : parent?.Path + (name.Length > 0 ? name : "?");
        Met++;
        return set[way] = new JsonKey(quoted.ToArray(), parent, path, table);
    }
}
