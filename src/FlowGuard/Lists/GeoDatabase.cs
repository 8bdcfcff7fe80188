using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;
using MaxMind.Db;

namespace FlowGuard.Lists;

/// <summary>A MaxMind DB file of networks or countries, with the fields of MaxMind, DB-IP or IPinfo.</summary>
internal sealed class GeoDatabase : IDisposable
{
    private const int LongestName = 200;

    private readonly Lock _gate = new();
    private readonly string _path;
    private readonly Action<string> _warn;
    private Reader? _reader;
    private bool _hasWarned;

    /// <summary>Reads the whole file, so that it may be overwritten meanwhile.</summary>
    /// <exception cref="InputException">It cannot be read, or is of another format.</exception>
    public GeoDatabase(string path, Action<string> warn)
    {
        (_path, _warn) = (path, warn);
        ArraySegment<byte> content = ListText.ReadBytes(path);
        if (content.AsSpan() is { Length: > 262 } bytes && bytes[257..].StartsWith("ustar"u8))
            throw new InputException($"{path}: it is a tar archive; unpack it, and name the .mmdb file in it");
        try
        {
            _reader = new Reader(new MemoryStream(content.Array!, 0, content.Count));
        }
        catch (Exception e) when (IsOfDamage(e))
        {
            throw new InputException($"{path}: it is not a MaxMind DB (.mmdb) file, or is cut off", e);
        }
    }

    /// <summary>Each part from the first database that has it; null where none has any.</summary>
    public static Whereabouts? Locate(IEnumerable<GeoDatabase> databases, Address address)
    {
        List<Whereabouts> found = [.. databases.Select(database => database.Find(address)).OfType<Whereabouts>()];
        Whereabouts? network = found.Find(each => each.HasNetwork);
        string? country = found.Find(each => each.Country is not null)?.Country;
        return network is null && country is null ? null : new(network?.AsNumber ?? 0, network?.Organization, country);
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _reader?.Dispose();
            _reader = null;
        }
    }

    // Beside its own exceptions, the library lets through those of whatever a wrong offset or type leads it to.
    private static bool IsOfDamage(Exception e) => e is not OutOfMemoryException;

    private static object? Field(object? record, string name) =>
        record is IReadOnlyDictionary<string, object> fields ? fields.GetValueOrDefault(name) : null;

    private static Whereabouts Read(object record)
    {
        object network = Field(record, "traits") ?? record;
        string number = $"{Field(network, "autonomous_system_number") ?? Field(record, "asn")}";
        string? name = (Field(network, "autonomous_system_organization") ?? Field(record, "as_name")) as string;
        object?[] countries =
        [
            Field(Field(record, "country"), "iso_code"), Field(record, "country_code"), Field(record, "country"),
            Field(Field(record, "registered_country"), "iso_code"),
        ];
        return new(
            uint.TryParse(number.TrimStart('A', 'S'), out uint system) ? system : 0,
            string.IsNullOrWhiteSpace(name) ? null : Names.Printable(string.Concat(name.EnumerateRunes().Take(LongestName))),
            countries.OfType<string>().FirstOrDefault(code => code.Length == 2 && code.All(char.IsAsciiLetterUpper)));
    }

    private Whereabouts? Find(Address address)
    {
        lock (_gate)
        {
            if (_reader is null || (!address.IsV4 && _reader.Metadata.IPVersion == 4))
                return null;
            try
            {
                return _reader.Find<Dictionary<string, object>>(address.ToIPAddress()) is { } record ? Read(record) : null;
            }
            catch (Exception e) when (IsOfDamage(e))
            {
                if (!_hasWarned)
                    _warn($"{_path}: the record of {address} is damaged, and others may be; alerts go out without them");
                _hasWarned = true;
                return null;
            }
        }
    }
}
