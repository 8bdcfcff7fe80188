using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Lists;

/// <summary>Finds the entries of a list: one a line, a hosts file, a table with or without a header, or JSON.</summary>
/// <param name="path">What messages call the file.</param>
/// <param name="take">Takes each entry, and returns whether more are wanted.</param>
internal sealed partial class ListParser(string path, Func<Indicator, bool> take)
{
    private const int LongestLine = 1 << 16;

    // The first group that a header has is used: beside a URL, an address is that of a host which many sites may share.
    private static readonly string[][] Columns =
    [
        ["indicator", "indicatorvalue", "ioc", "iocvalue", "value", "observable"],
        ["url", "uri"],
        [
            "ip", "ips", "ipaddress", "address", "addr", "ipv4", "ipv6", "dstip", "destip", "destinationip", "cidr", "network",
            "subnet", "prefix", "domain", "domains", "domainname", "fqdn", "host", "hostname",
        ],
    ];

    private readonly Cells _cells = new();
    private (byte Separator, int Count, int[] Columns)? _header;
    private long _entries, _skipped;
    private string? _firstSkipped;
    private bool _hasRows, _isDone;

    /// <summary>Returns what was skipped, in words; null where nothing was.</summary>
    /// <exception cref="InputException">It has content but no entry, or is broken JSON.</exception>
    public string? Parse(ReadOnlySpan<byte> text)
    {
        if (text.TrimStart(" \t\r\n["u8) is [(byte)'{', ..] or [(byte)']', ..]
            || (text.TrimStart(" \t\r\n"u8) is [(byte)'[', .. var rest] && rest.TrimStart(" \t\r\n"u8) is [(byte)'"', ..]))
            ParseJson(text);
        else
            ParseLines(text);
        if (_entries == 0 && _skipped > 0)
            throw new InputException($"{path}: it has no address, network or domain; {_firstSkipped}");
        return _skipped == 0 ? null
            : $"{path}: skipped {Words.Count(_skipped, "record")} with no address, network or domain; {_firstSkipped}";
    }

    private static byte SeparatorOf(ReadOnlySpan<byte> line) =>
        line.StartsWith("||"u8) ? (byte)' ' : line.IndexOfAny("\t,;|"u8) is >= 0 and var at ? line[at] : (byte)' ';

    private void ParseLines(ReadOnlySpan<byte> text)
    {
        int number = 0;
        foreach (Range range in text.Split((byte)'\n'))
        {
            number++;
            ReadOnlySpan<byte> line = text[range].Trim(" \t\r"u8);
            if (_isDone)
                return;
            if (line.IsEmpty)
                continue;
            if (line.Length > LongestLine)
                Skip($"line {number} is", line);
            else if (IsComment(line))
                _ = _hasRows || TryHeader(line.StartsWith("#fields\t"u8) ? line[8..] : line.TrimStart("#;!/ "u8));
            else if (!TryRow(line) && (_hasRows || !TryHeader(line)))
                Skip($"line {number} is", line);
        }
    }

    // A table with semicolons may have a row that starts with an empty cell.
    private bool IsComment(ReadOnlySpan<byte> line) => line is [(byte)'#' or (byte)'!', ..] or [(byte)'/', (byte)'/', ..]
        || (line[0] == ';' && !(_header is ((byte)';', int count, _) && line.Count((byte)';') == count - 1));

    private bool TryHeader(ReadOnlySpan<byte> line)
    {
        byte separator = SeparatorOf(line);
        _cells.Split(line, 0, separator);
        string[] names = Array.ConvertAll(_cells.ToStrings(line), name => Names.Key(name));
        int[]? columns = Columns.Select(group => Enumerable.Range(0, names.Length).Where(i => group.Contains(names[i])).ToArray())
            .FirstOrDefault(found => found.Length > 0);

        // A sentence may well have the word "domain".
        if (columns is null || (separator == ' ' && names.Length > 1))
            return false;
        _header = (separator, names.Length, columns);
        return true;
    }

    private bool TryRow(ReadOnlySpan<byte> line)
    {
        if (_header is ({ } separator and not (byte)' ', int count, int[] columns))
        {
            _cells.Split(line, 0, separator);
            if (_cells.Count > columns[0] && (_cells.Count > 1 || count == 1))
            {
                string[] row = _cells.ToStrings(line);
                return Take(columns.Where(column => column < row.Length).Select(column => Indicator.Parse(row[column])));
            }
        }

        string plain = SpacedRange().Replace(Remark().Replace(Encoding.UTF8.GetString(line), ""), "-");
        string[] words = plain.StartsWith("||", StringComparison.Ordinal)
            ? [plain]
            : plain.Split(['\t', ' ', ',', ';', '|', '"', '\'', '\u00A0', '\uFEFF'], StringSplitOptions.RemoveEmptyEntries);
        return TakeWords(words);
    }

    // Later words are remarks, and one such as a reference's URL or "win.trojan" would pass for a domain.
    private bool TakeWords(string[] words)
    {
        switch (words)
        {
            case ["0.0.0.0" or "127.0.0.1" or "::" or "::1" or "255.255.255.255", _, ..]:
                Take(words.Skip(1).Where(name => !name.StartsWith("localhost", StringComparison.OrdinalIgnoreCase))
                    .Select(Indicator.Parse).Where(entry => entry?.Domain is not null));
                return true;

            // DShield's first address, last address and prefix length.
            case [var first, var last, var length, ..] when Subnet.TryParse($"{first}/{length}", out Subnet subnet)
                && Address.TryParse(last, out Address end) && AddressRange.Of(subnet).Last == end:
                return Take([new Indicator(AddressRange.Of(subnet), null)]);
            default:
                Indicator?[] entries = Array.ConvertAll(words, Indicator.Parse);
                bool areAddresses = entries.All(entry => entry is { Domain: null });
                return Take(areAddresses ? entries : [entries.FirstOrDefault(entry => entry.HasValue)]);
        }
    }

    private void ParseJson(ReadOnlySpan<byte> text)
    {
        var reader = new Utf8JsonReader(text, new JsonReaderOptions { AllowMultipleValues = true, AllowTrailingCommas = true });
        try
        {
            for (bool isEntry = true; !_isDone && reader.Read();)
            {
                if (reader.TokenType == JsonTokenType.PropertyName)
                    isEntry = IsEntryKey(Names.Key(reader.GetString()));
                else if (reader.TokenType == JsonTokenType.String && isEntry && !Take([Indicator.Parse(reader.GetString()!)]))
                    Skip($"at byte {reader.TokenStartIndex} is", reader.ValueSpan);
            }
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            throw new InputException($"{path}: the JSON is damaged or cut off after byte {reader.BytesConsumed}", e);
        }

        if (_entries == 0 && text.Contains((byte)'"'))
            Skip("it begins with", text);

        // A record's "hostname" is its address's reverse name.
        static bool IsEntryKey(string key) => key != "hostname" && Columns.Any(group => group.Contains(key));
    }

    private bool Take(IEnumerable<Indicator?> entries)
    {
        long before = _entries;
        foreach (Indicator entry in entries.OfType<Indicator>())
        {
            _entries++;
            _hasRows = true;
            _isDone |= !take(entry);
        }

        return _entries > before;
    }

    private void Skip(string place, ReadOnlySpan<byte> text)
    {
        _skipped++;
        _firstSkipped ??= $"{place} {Names.Quote(text)}";
    }

    [GeneratedRegex(@"\s(?:[#;]|//).*")]
    private static partial Regex Remark();

    [GeneratedRegex(@"(?<=^[\d.]+) - (?=\d+\.\d+\.\d+\.\d+)")]
    private static partial Regex SpacedRange();
}
