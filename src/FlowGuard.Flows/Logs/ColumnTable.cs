using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>The meaning of every column name of every format, under those that the user chose.</summary>
internal sealed class ColumnTable
{
    // Shippers and query tools put a record, or part of it, inside an object of one of these names.
    private static readonly string[] Wrappers = ["netflow", "iana", "conn", "connection", "fields", "result", "jsonpayload"];
    private static readonly Dictionary<string, ColumnRole> Known = [];
    private static readonly HashSet<string> KnownObjects = [.. Wrappers];

    private readonly Dictionary<string, ColumnRole> _chosen = [];

    static ColumnTable()
    {
        for (int format = 0; format < LogFormats.All.Length; format++)
        {
            foreach (Column column in LogFormats.All[format].Columns)
            {
                foreach (string name in column.Names.Split(' '))
                    Add(name, column, column.Identifies ? format : LogFormats.Plain);
            }
        }
    }

    /// <summary>Makes the table for a value of --columns, whose mistakes are left to the check of the settings.</summary>
    public ColumnTable(string? columns)
    {
        foreach ((string field, string column) in ColumnChoices.Parse(columns))
        {
            if (Known.GetValueOrDefault(field) is { } role)
                _chosen[column] =
                    new ColumnRole(role.Field, role.Unit, RankOf(Preference.ChosenByUser, 0), ZeroMeans.Zero, LogFormats.Plain);
        }
    }

    /// <summary>The names and positions that the user chose.</summary>
    public IReadOnlyCollection<string> Chosen => _chosen.Keys;

    public static bool IsField(string key) => Known.ContainsKey(key);

    /// <summary>The meaning of a name in the form of <see cref="Names.Key"/>, or of a position; null where it has none.</summary>
    public ColumnRole? Find(string key) =>
        _chosen.GetValueOrDefault(key) ?? Known.GetValueOrDefault(key) ?? (Unwrap(key) is { } inner ? Find(inner) : null);

    /// <summary>Whether a JSON object under this name can hold a field.</summary>
    public bool HoldsFields(string key) => KnownObjects.Contains(key) || (Unwrap(key) is { } inner && HoldsFields(inner))
        || _chosen.Keys.Any(chosen => chosen.StartsWith(key, StringComparison.Ordinal));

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
        Known.Add(Names.Key(name),
            new ColumnRole(column.Field, column.Unit, RankOf(column.Preference, Known.Count), column.Zero, format));
        for (int dot = name.IndexOf('.'); dot >= 0; dot = name.IndexOf('.', dot + 1))
            KnownObjects.Add(Names.Key(name.AsSpan(0, dot)));
    }
}
