using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Network.Watching;

/// <summary>Reports home hosts' traffic with listed addresses and names. It does so from the first flow.</summary>
internal sealed class WatchlistDetector(DetectorContext context) : IDetector
{
    private const int MostRelays = 4096;

    private readonly HitTable _hits = new();

    // When a resolver or a proxy at home was last asked for an entry. What it then does is its client's doing.
    private readonly Dictionary<(Address Relay, string Entry), long> _asked = [];
    private readonly List<(NameRecord Record, Listing Listing)> _listedNames = [];
    private Watchlist[] _lists = [];
    private IReadOnlyList<Watchlist>? _given;

    public string Name => DetectorNames.Watchlist;

    /// <summary>The home hosts whose hits this engine reports.</summary>
    public HostPart Part { get; set; } = HostPart.All;

    public void Observe(Step step, List<Finding> findings)
    {
        if (context.Options.Lists.Watchlists is var given && given != _given)
            Use(given, step.Home);
        if (_lists.Length == 0 || step.InMaintenance)
            return;
        ObserveNames(step);
        foreach (ref readonly Flow flow in step.Flows)
            Observe(flow, step.Home);
        foreach (Hit hit in _hits.TakeDue(step.End))
        {
            hit.Domain ??= hit.Key.Kind == HitKind.Outbound ? NameOf(hit.Key, step.Names.Span) : null;
            findings.Add(hit.ToFinding());
        }
    }

    public void FinishLearning()
    {
    }

    public void Interrupt()
    {
        _hits.Clear();
        _asked.Clear();
    }

    public void Read(List<Reading> readings)
    {
        if (_lists.Length > 0)
            _hits.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => _lists.Length == 0 ? [] :
    [
        new("Watchlists", Array.ConvertAll(_lists, list =>
            $"{list.Name}: {Words.Count(list.Ranges, "address range")} and {Words.Count(list.DomainCount, "domain")}")),
    ];

    public void Transfer(Archive archive)
    {
        _hits.Transfer(archive);
        archive.Items(
            [.. _asked.OrderBy(asked => asked.Key.Relay).ThenBy(asked => asked.Key.Entry, StringComparer.Ordinal)],
            (KeyValuePair<(Address Relay, string Entry), long> asked) =>
                new((archive.Pass(asked.Key.Relay), archive.Pass(asked.Key.Entry)), archive.Pass(asked.Value)),
            asked => _asked[asked.Key] = asked.Value);
    }

    // Listed addresses scan and ping everyone all day.
    private static bool GotIn(in Flow flow) => !IpProtocol.IsIcmp(flow.Protocol) && flow.GotThrough();

    private static string TextOf(DomainName name) => Domains.WholeLabels(name, stackalloc char[DomainName.Kept]).ToString();

    private static string? NameOf(HitKey key, ReadOnlySpan<Flow> names)
    {
        foreach (ref readonly Flow each in names)
        {
            if (each.Destination == key.Peer && each.Source == key.Host && NameRecord.Of(each) is var record
                && record.Source is NameSource.Answer or NameSource.Tls or NameSource.Http or NameSource.Log
                && TextOf(record.Name) is not "" and var name)
                return name;
        }

        return null;
    }

    private void Use(IReadOnlyList<Watchlist> given, HomeNetworks home)
    {
        Watchlist[] earlier = _lists;
        _given = given;
        _lists = context.Options.IsEnabled(Name) ? [.. given] : [];
        foreach (Watchlist list in _lists.Except(earlier))
        {
            if (home.Subnets.Select(subnet => list.Find(AddressRange.Of(subnet))).OfType<Listing>().FirstOrDefault() is { } own)
                context.Notice($"The watchlist {list.Name} has home addresses, such as {own.Entry}; they are not watched.");
        }
    }

    private void Observe(in Flow flow, HomeNetworks home)
    {
        bool isOutbound = home.Contains(flow.Source);
        if (isOutbound == home.Contains(flow.Destination))
            return;
        (Address host, Address peer) = isOutbound ? (flow.Source, flow.Destination) : (flow.Destination, flow.Source);
        Listing? listing = null;
        for (int i = 0; i < _lists.Length && listing is null; i++)
            listing = _lists[i].Find(peer);
        HitKind kind = isOutbound ? HitKind.Outbound : HitKind.Inbound;
        if (listing is not null && flow.IsBetweenTwoHosts() && Part.Has(host) && (isOutbound ? flow.IsCall() : GotIn(flow)))
            _hits.Touch(new(kind, host, peer, Service.Of(flow), ""), listing)?.Add(flow);
    }

    // All of a step's requests are noted before any is judged, since a relay's own may sort before its client's.
    private void ObserveNames(in Step step)
    {
        _listedNames.Clear();
        foreach (ref readonly Flow each in step.Names.Span)
        {
            var record = NameRecord.Of(each);
            if (record.Source is NameSource.Answer or NameSource.Lease or NameSource.Mac || !step.Home.Contains(record.Client)
                || Find(record.Name) is not { } listing)
                continue;
            _listedNames.Add((record, listing));
            if (record.Source is NameSource.Lookup or NameSource.Proxy && record.Peer != record.Client
                && step.Home.Contains(record.Peer))
                NoteAsked(record.Peer, listing.Entry, step.End);
        }

        foreach ((NameRecord record, Listing listing) in _listedNames)
        {
            if (Part.Has(record.Client)
                && !(_asked.TryGetValue((record.Client, listing.Entry), out long asked) && step.End - asked <= Hit.Lasts))
                Add(record, listing);
        }
    }

    private void Add(in NameRecord record, Listing listing)
    {
        string name = TextOf(record.Name) is var text && text.Length > listing.Entry.Length ? text : listing.Entry;
        HitKey key = record.Source switch
        {
            NameSource.Lookup => new(HitKind.Lookup, record.Client, default, default, name),
            NameSource.Proxy => new(HitKind.ProxyRequest, record.Client, record.Peer, default, name),
            _ => new(HitKind.Request, record.Client, record.Peer, new Service(record.Protocol, record.PeerPort), name),
        };
        if (_hits.Touch(key, listing) is not { } hit)
            return;
        hit.Domain = name;
        hit.Add(record.Time);
    }

    private Listing? Find(DomainName name)
    {
        Listing? listing = null;
        for (int i = 0; i < _lists.Length && listing is null; i++)
            listing = _lists[i].DomainCount > 0 ? _lists[i].Find(name, context.Options.Lists.PopularDomains) : null;
        return listing;
    }

    private void NoteAsked(Address relay, string entry, long time)
    {
        _asked[(relay, entry)] = time;
        if (_asked.Count <= MostRelays)
            return;
        long median = _asked.Values.Order().ElementAt(MostRelays / 2);
        foreach ((Address, string) old in _asked.Where(asked => asked.Value <= median).Select(asked => asked.Key).ToList())
            _asked.Remove(old);
    }
}
