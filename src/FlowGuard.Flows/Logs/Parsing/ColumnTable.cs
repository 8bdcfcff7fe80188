using System.Collections.Concurrent;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>The meaning of every column name of every format, under those that the user chose.</summary>
internal sealed class ColumnTable
{
    // Shippers and query tools put a record, or part of it, inside an object of one of these names.
    private static readonly string[] Wrappers = ["netflow", "iana", "conn", "connection", "fields", "result", "jsonpayload"];

    // Zeek's Kafka plugin puts each record under its log's name. Other tools begin unrelated names so, such as http_bytes.
    private static readonly string[] ZeekLogs = ["dns", "ssl", "quic", "http", "dhcp"];
    private static readonly Dictionary<string, ColumnRole> Known = [];
    private static readonly Dictionary<(int Format, string Key), ColumnRole> InLines = [];
    private static readonly HashSet<string> KnownObjects = [.. Wrappers];

    private readonly Dictionary<string, ColumnRole> _chosen = [];

    // The names that the input has used, by their ranks. Parsers on several threads add to it.
    private readonly ConcurrentDictionary<int, string> _spellings = new(concurrencyLevel: 1, capacity: 31);

    static ColumnTable()
    {
        for (int format = 0; format < LogFormats.All.Length; format++)
        {
            foreach (Column column in LogFormats.All[format].Columns)
            {
                foreach (string name in column.Names.Split(' '))
                    Add(name, column, format);
            }
        }

        foreach (string log in ZeekLogs)
        {
            KnownObjects.UnionWith([log, log + "id"]);
            foreach (string key in ZeekLog.NameColumns.Split(' ').Select(name => Names.Key(name)))
                Known.TryAdd(log + key, Known[key]);
        }

        for (int format = 0; format < LogFormats.All.Length; format++)
        {
            foreach (Column column in LogFormats.All[format].LineColumns)
            {
                foreach (string name in column.Names.Split(' '))
                {
                    int rank = RankOf(Preference.Best, Known.Count + InLines.Count);
                    InLines.Add((format, Names.Key(name)), new ColumnRole(column.Field, column.Unit, rank, column.Zero, format));
                }
            }
        }
    }

    /// <summary>Makes the table for a value of --columns, whose mistakes are left to the check of the settings.</summary>
    public ColumnTable(string? columns)
    {
        foreach ((string field, string column) in ColumnChoices.Parse(columns))
        {
            if (Known.GetValueOrDefault(field) is not { } role)
                continue;

            // FlowGuard's own bytes and packets are the source's.
            Field meant =
                role.Field switch { Field.BareBytes => Field.Bytes, Field.BarePackets => Field.Packets, var own => own };
            int rank = RankOf(Preference.ChosenByUser, _chosen.Count);
            _chosen[column] = new ColumnRole(meant, role.Unit, rank, ZeroMeans.Zero, LogFormats.Plain);
        }

        HasPositions = _chosen.Keys.Any(IsPosition);
    }

    /// <summary>The names and positions that the user chose.</summary>
    public IReadOnlyCollection<string> Chosen => _chosen.Keys;

    /// <summary>Whether the user chose a column by its position.</summary>
    public bool HasPositions { get; }

    /// <summary>The chosen names that nothing in the input has had so far.</summary>
    public IEnumerable<string> Unmet => _chosen.Where(pair => !_spellings.ContainsKey(pair.Value.Rank)).Select(pair => pair.Key);

    public static bool IsField(string key) => Known.ContainsKey(key);

    public static bool IsPosition(string key) => key.Length > 0 && key.All(char.IsAsciiDigit);

    /// <summary>The meaning of a name in the form of <see cref="Names.Key"/>; null where it has none.</summary>
    public ColumnRole? Find(string key) =>
        _chosen.GetValueOrDefault(key) ?? FindInList(key) ?? Known.GetValueOrDefault(key)
            ?? (Unwrap(key) is { } inner ? Find(inner) : null);

    /// <summary>The same in a line that is known to be of a format.</summary>
    public ColumnRole? FindInLine(string key, int format)
    {
        ColumnRole? role = _chosen.GetValueOrDefault(key) ?? InLines.GetValueOrDefault((format, key)) ?? Find(key);
        string[] prefixes = LogFormats.All[format].KeyPrefixes;
        if (role is null && Array.Find(prefixes, prefix => key.StartsWith(prefix, StringComparison.Ordinal)) is { } found)
            return FindInLine(key[found.Length..], format);
        return role is not null && role.AppliesTo(format) ? role : null;
    }

    /// <summary>The meaning that the user gave to a table's column, counted from 0.</summary>
    public ColumnRole? FindPosition(int cell) => HasPositions ? _chosen.GetValueOrDefault($"{cell + 1}") : null;

    /// <summary>Notes how the input writes the name that has a role, and returns the role.</summary>
    public ColumnRole? Spelled(ColumnRole? role, string name)
    {
        if (role is not null)
            _spellings[role.Rank] = name;
        return role;
    }

    /// <summary>The name that has a rank, as the input writes it; null for a value that no name gave.</summary>
    public string? SpellingOf(int rank) => _spellings.GetValueOrDefault(rank);

    /// <summary>Whether a JSON object under this name can hold a field.</summary>
    public bool HoldsFields(string key) =>
        KnownObjects.Contains(key) || (Unwrap(key) is { } inner && HoldsFields(inner)) || LeadsToChosen(key);

    /// <summary>Whether a name is the beginning of one that the user chose.</summary>
    public bool LeadsToChosen(string key) =>
        Paths().Any(chosen => chosen.Length > key.Length && chosen.StartsWith(key, StringComparison.Ordinal));

    /// <summary>Whether the user chose an item of a list under this name, by its number.</summary>
    public bool LeadsToItem(string key) => Paths().Any(chosen =>
        chosen.Length > key.Length && chosen.StartsWith(key, StringComparison.Ordinal) && char.IsAsciiDigit(chosen[key.Length]));

    private static string? Unwrap(string key)
    {
        const int LongestName = 80;
        string? wrapper = Wrappers.LastOrDefault(wrapper => key.StartsWith(wrapper, StringComparison.Ordinal));
        return wrapper is null || key.Length > LongestName ? null : key[wrapper.Length..];
    }

    private static int RankOf(Preference preference, int order) => ((int)preference << 16) + order;

    // Add throws if two formats claim one name, so that a clash cannot go unnoticed.
    private static void Add(string name, Column column, int format)
    {
        Known.Add(Names.Key(name), new ColumnRole(column.Field, column.Unit, RankOf(column.Preference, Known.Count), column.Zero,
            column.Identifies ? format : LogFormats.Plain, column.IsPrivate ? format : -1));
        for (int dot = name.IndexOf('.'); dot >= 0; dot = name.IndexOf('.', dot + 1))
            KnownObjects.Add(Names.Key(name.AsSpan(0, dot)));
    }

    // The usual lists of records are opened without being named, but a chosen path may name them all the same.
    private ColumnRole? FindInList(string key) => _chosen.Count == 0
        ? null
        : JsonFraming.ListNames.Select(list => _chosen.GetValueOrDefault(list + key)).FirstOrDefault(role => role is not null);

    private IEnumerable<string> Paths() => _chosen.Keys.SelectMany(chosen => JsonFraming.ListNames
        .Where(list => chosen.StartsWith(list, StringComparison.Ordinal)).Select(list => chosen[list.Length..]).Append(chosen));
}
