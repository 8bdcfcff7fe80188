using System.Text.Json;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// Notes what the generic rules left of records that no known tool wrote, so that a lost verdict, counter or time zone is told.
/// </summary>
internal sealed class UnusedFields
{
    private const int MostShown = 12, LongestName = 60;

    private static readonly string[] Verdicts = ["verdict", "disposition", "decision"];
    private static readonly string[] Zones = ["timezone", "utcoffset", "gmtoff"];
    private static readonly string[] Volumes = ["byte", "octet", "sent", "rcvd", "recv", "received"];

    private readonly SortedDictionary<string, string> _found = new(StringComparer.Ordinal);
    private string? _syntax;

    /// <summary>Whether <see cref="Notice"/> has changed since this was last cleared.</summary>
    public bool IsNew { get; set; }

    /// <summary>What to tell the user; null where nothing is worth it.</summary>
    public string? Notice => _syntax is null ? null
        : $"some records are of no known tool, and are read by the generic {_syntax} rules" + (_found.Count == 0 ? ""
            : $"; not used: {string.Join(", ", _found.Select(pair => $"'{pair.Key}' ({pair.Value})"))}. "
            + "To use one, name it as in --columns action=NAME,bytes=NAME,reply_bytes=NAME,packets=NAME,tz=NAME");

    public void Add(UnusedFields other)
    {
        _syntax ??= other._syntax;
        foreach ((string name, string look) in other._found)
            Add(name, look, other._syntax!);
    }

    /// <summary>Looks at the pairs that were not read of a line that gave a flow.</summary>
    public void NotePairs(LogRecord record, List<(string Name, Range Value)> unread)
    {
        IsNew |= _syntax is null && unread.Count > 0;
        _syntax ??= unread.Count > 0 ? "key=value" : null;
        foreach ((string name, Range value) in unread)
            Note(record, name, record.Text.AsSpan(value), "key=value");
    }

    /// <summary>Looks at the members of an object that gave a flow. Its names continue a path.</summary>
    public void NoteObject(LogRecord record, ReadOnlySpan<byte> json, string path, ColumnTable table)
    {
        var reader = new Utf8JsonReader(json);
        Stack<string> outer = [];
        string prefix = path, name = "";
        try
        {
            while (reader.Read())
            {
                switch (reader.TokenType)
                {
                    case JsonTokenType.PropertyName:
                        name = reader.ValueTextEquals("_source"u8) ? "" : prefix + reader.GetString();
                        break;
                    case JsonTokenType.StartObject:
                        outer.Push(prefix);
                        prefix = name.Length > 0 ? name + "." : prefix;
                        break;
                    case JsonTokenType.EndObject:
                        prefix = outer.Pop();
                        break;
                    case JsonTokenType.StartArray:
                        reader.Skip();
                        break;
                    case JsonTokenType.String or JsonTokenType.Number when table.Find(Names.Key(name)) is not { Owner: < 0 }:
                        Note(record, name, reader.ValueSpan, "JSON");
                        break;
                }
            }
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            // Records need not be strict JSON, and this is only advice.
        }
    }

    private static bool HasAny(string key, string[] words)
    {
        foreach (string word in words)
        {
            if (key.Contains(word, StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return false;
    }

    private static bool IsVerdict(LogRecord record, string name, ReadOnlySpan<byte> value)
    {
        Verdict verdict = FirewallActions.OfWord(value);
        if (record.Has(Field.Action) || record.Has(Field.Denied))
            return verdict == Verdict.Deny && !record.Has(Field.Denied) && !FirewallActions.Denies(record[Field.Action]);
        return verdict != Verdict.Unknown || HasAny(name, Verdicts)
            || (name.EndsWith("action", StringComparison.OrdinalIgnoreCase) && !HasAny(name, ["transaction", "fraction"]));
    }

    private static bool IsCounter(LogRecord record, string name, ReadOnlySpan<byte> value)
    {
        if (Numbers.ReadDigits(value, out _) != value.Length || HasAny(name, ["time", "port", "date"]))
            return false;
        bool isVolume = HasAny(name, Volumes) || name.ToLowerInvariant() is "in" or "out" or "tx" or "rx";
        return HasAny(name, ["packet", "pkt"]) ? !(record.Has(Field.Packets) && record.Has(Field.ReplyPackets))
            : isVolume && !(record.Has(Field.Bytes) && record.Has(Field.ReplyBytes));
    }

    // A firewall's zones, such as "trust", are not meant.
    private static bool IsZone(LogRecord record, string name, ReadOnlySpan<byte> value) =>
        !record.Has(Field.Zone) && HasAny(name, ["zone", "tz", "off"])
        && (HasAny(name, ["tz"]) || HasAny(Names.Key(name), Zones) || Zone.TryParseOffset(value, out _));

    private void Note(LogRecord record, string name, ReadOnlySpan<byte> value, string syntax)
    {
        if (value.IsEmpty || name.Length > LongestName || _found.Count == MostShown || _found.ContainsKey(name))
            return;
        string? look = IsCounter(record, name, value) ? "a counter?" : IsZone(record, name, value) ? "a time zone?"
            : IsVerdict(record, name, value) ? "a verdict?" : null;
        if (look is not null)
            Add(Names.Printable(name), look, syntax);
    }

    private void Add(string name, string look, string syntax)
    {
        _syntax ??= syntax;
        IsNew |= _found.Count < MostShown && _found.TryAdd(name, look);
    }
}
