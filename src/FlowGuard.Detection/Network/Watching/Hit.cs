using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Watching;

/// <summary>How a home host met a listed address or name. The numbers are saved.</summary>
internal enum HitKind : byte
{
    Outbound = 0,
    Inbound = 1,
    Lookup = 2,

    /// <summary>A hello, an HTTP request or a log's record with the name.</summary>
    Request = 3,
    ProxyRequest = 4,
}

/// <summary>What tells one hit from another. The name is empty where the address is listed.</summary>
internal readonly record struct HitKey(HitKind Kind, Address Host, Address Peer, Service Service, string Name);

/// <summary>One home host's traffic with one listed address or name.</summary>
internal sealed class Hit
{
    /// <summary>A program may wait hours between its calls, and each should not be a new alert.</summary>
    public const long Lasts = 6 * EventTime.Hour;

    private const int MostSamples = 3;

    private readonly List<Flow> _samples = [];
    private long _first = long.MaxValue, _count, _unanswered;

    public required HitKey Key { get; init; }

    public required Listing Listing { get; init; }

    /// <summary>The listed name, or the one under which a listed address was asked for.</summary>
    public string? Domain { get; set; }

    public long Last { get; private set; }

    /// <summary>Whether it has grown since its last finding.</summary>
    public bool IsDue { get; set; }

    public bool WasReported { get; set; }

    /// <summary>Saves a hit, or returns the saved one.</summary>
    public static Hit Pass(Archive archive, Hit? saved)
    {
        HitKey key = saved?.Key ?? default;
        key = new((HitKind)archive.Pass((byte)key.Kind), archive.Pass(key.Host), archive.Pass(key.Peer),
            key.Service.Pass(archive), archive.Pass(key.Name));
        Listing listing = archive.PassListing(saved?.Listing);
        Hit hit = saved ?? new Hit { Key = key, Listing = listing };
        hit.Domain = archive.PassOptionalText(hit.Domain);
        hit.Last = archive.Pass(hit.Last);
        hit.IsDue = archive.Pass(hit.IsDue);
        hit.WasReported = archive.Pass(hit.WasReported);
        archive.Value(ref hit._first);
        archive.Value(ref hit._count);
        archive.Value(ref hit._unanswered);
        archive.List(hit._samples, archive.Pass);
        return hit;
    }

    public void Add(long time)
    {
        _first = Math.Min(_first, time);
        Last = Math.Max(Last, time);
        _count++;
    }

    public void Add(in Flow flow)
    {
        if (flow.Continued && _count > 0)
        {
            Last = Math.Max(Last, flow.Start);
            return;
        }

        Add(flow.Start);
        _unanswered += flow.Result() == Outcome.Unanswered ? 1 : 0;
        if (_samples.Count == MostSamples)
            _samples.RemoveAt(MostSamples - 1);
        _samples.Add(flow);
    }

    public Finding ToFinding()
    {
        (HitKind kind, Address host, Address peer, Service service, _) = Key;

        // A resolver or a proxy is not the target.
        bool hasPeer = kind is not (HitKind.Lookup or HitKind.ProxyRequest);
        string entry = Listing.Entry == Domain ? "the name" : Listing.Entry == peer.ToString() ? "the address" : Listing.Entry;
        return new Finding
        {
            Detector = DetectorNames.Watchlist,
            Kind = AnomalyKind.Watchlist,
            Onset = _first,
            Message = $"{What()}; {entry} is on the watchlist {Listing.List}",
            Statistic = 1,
            Threshold = 1,
            Observed = _count,
            Usual = 0,
            Unit = kind == HitKind.Lookup ? Finding.Lookups : Listing.IsDomain ? "requests" : "connections",
            Hosts = hasPeer ? [host, peer] : [host],
            Source = kind == HitKind.Inbound ? peer : host,
            Destination = kind == HitKind.Inbound ? host : hasPeer ? peer : null,
            Domain = Domain,
            Protocol = hasPeer && service.Protocol > 0 ? service.Protocol : null,
            Port = hasPeer && service.Port > 0 ? service.Port : null,
            Samples = [.. _samples],
            Lasts = Lasts,
            Listing = Listing,
        };
    }

    private string What()
    {
        (HitKind kind, Address host, Address peer, Service service, _) = Key;
        string on = service == default ? "" : $" {(service.Port == 0 ? "over" : "on")} {service}";
        string span = Last - _first < EventTime.Second ? "" : $" in {Words.Span(Last - _first)}";
        string times = _count == 1 ? "" : $" {Words.Count(_count, "time")}{span}";
        string connections = Words.Count(_count, "connection");
        string failed = _unanswered < _count ? "" : _count == 1 ? ", not answered" : ", none answered";
        return kind switch
        {
            HitKind.Lookup => $"{host} looked up {Domain}{times}",
            HitKind.ProxyRequest => $"{host} asked the proxy {peer} for {Domain}{times}",
            HitKind.Request => $"{host} asked {peer} for {Domain}{on}{times}",
            HitKind.Inbound => $"{host} got {connections} from {peer}{on}{span}",
            _ => $"{host} made {connections} to {(Domain is null ? peer : $"{Domain} ({peer})")}{on}{span}{failed}",
        };
    }
}
