using System.Collections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Options;

/// <summary>One list of addresses, networks and domains. It does not change, so any thread may ask.</summary>
internal sealed class Watchlist
{
    // A bit for each IPv4 block of this many bits, in 512 kB, spares most addresses the search.
    private const int BlockBits = 22;

    private readonly AddressRange[] _ranges;

    // For each range, the one that reaches furthest among it and those before it.
    private readonly int[] _furthest;
    private readonly BitArray _blocks;
    private readonly Dictionary<string, bool>.AlternateLookup<ReadOnlySpan<char>> _domains;

    // The traffic keeps only the end of a long name, with a hash of all, so these match themselves and nothing under them.
    private readonly Dictionary<DomainName, string> _long = [];

    /// <param name="name">What alerts call the list.</param>
    /// <param name="ranges">In any order, and they may overlap. None has both IPv4 and IPv6 addresses.</param>
    /// <param name="domains">Each with whether it is listed only as the host of a URL with a path.</param>
    public Watchlist(string name, IEnumerable<AddressRange> ranges, Dictionary<string, bool> domains)
    {
        Name = name;
        _ranges = [.. ranges];
        Array.Sort(_ranges);
        _furthest = new int[_ranges.Length];
        _blocks = new BitArray(_ranges.Length == 0 ? 0 : 1 << BlockBits);
        for (int i = 0, marked = 0; i < _ranges.Length; i++)
        {
            (Address first, Address last) = _ranges[i];
            _furthest[i] = i > 0 && _ranges[_furthest[i - 1]].Last >= last ? _furthest[i - 1] : i;
            for (int block = Math.Max(marked, BlockOf(first)); first.IsV4 && block <= BlockOf(last); marked = ++block)
                _blocks[block] = true;
        }

        _domains = domains.GetAlternateLookup<ReadOnlySpan<char>>();
        foreach (string domain in domains.Keys.Where(domain => domain.Length > DomainName.Kept))
            _long[DomainName.Of(domain)] = domain;
    }

    public string Name { get; }

    public int Ranges => _ranges.Length;

    public int DomainCount => _domains.Dictionary.Count;

    public Listing? Find(Address address) =>
        _ranges.Length == 0 || (address.IsV4 && !_blocks[BlockOf(address)]) ? null : Find(new AddressRange(address, address));

    /// <summary>An entry that has any of the addresses.</summary>
    public Listing? Find(AddressRange addresses)
    {
        int after = 0;
        for (int end = _ranges.Length; after < end;)
        {
            int middle = (after + end) / 2;
            (after, end) = _ranges[middle].First <= addresses.Last ? (middle + 1, end) : (after, middle);
        }

        if (after == 0)
            return null;
        AddressRange found = _ranges[_ranges[after - 1].Last >= addresses.First ? after - 1 : _furthest[after - 1]];
        return found.Last >= addresses.First ? new Listing(Name, found.ToString(), IsDomain: false) : null;
    }

    /// <summary>The nearest entry at or above a name.</summary>
    /// <param name="name">The name.</param>
    /// <param name="popular">Sites that many share, and that a few listed URLs say nothing about.</param>
    public Listing? Find(DomainName name, IReadOnlySet<string> popular)
    {
        if (name.IsCut && _long.TryGetValue(name, out string? whole))
            return new Listing(Name, whole, IsDomain: true);
        ReadOnlySpan<char> text = Domains.WholeLabels(name, stackalloc char[DomainName.Kept]);
        for (bool isWhole = !name.IsCut; !text.IsEmpty; text = Domains.ParentOf(text), isWhole = false)
        {
            if (_domains.TryGetValue(text, out string? entry, out bool isOfUrl)
                && (!isOfUrl || (isWhole && !IsWithinAny(entry, popular))))
                return new Listing(Name, entry, IsDomain: true);
        }

        return null;
    }

    private static bool IsWithinAny(ReadOnlySpan<char> name, IReadOnlySet<string> domains) =>
        !name.IsEmpty && (domains.Contains(name.ToString()) || IsWithinAny(Domains.ParentOf(name), domains));

    private static int BlockOf(Address address) => (int)((uint)address.Low >> (32 - BlockBits));
}
