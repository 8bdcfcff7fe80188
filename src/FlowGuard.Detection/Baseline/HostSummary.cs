using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// A home host's usual services, peers and rhythm, in about 400 bytes. It is only for people to read, and no test uses it. The
/// more connections it has seen, the fewer it samples.
/// </summary>
internal sealed class HostSummary : IArchived
{
    public const int HoursInDay = 24;

    // Every connection is counted up to the first number, and in the end one in the second.
    private const int CountedExactly = 64, SparsestSample = 32;

    private const int MinutesInDay = HoursInDay * 60, MostSteadyCalls = 4, ForgetCallsAfter = 14 * MinutesInDay;
    private const double HalfLifeMinutes = 14 * MinutesInDay;

    // Above a service's code, so that no key is zero.
    private const uint AsClient = 1 << 24, AsServer = 2 << 24;

    private FrequentKeys<uint> _services;
    private FrequentKeys<Address> _peers;
    private HourCounts _hours;
    private List<SteadyCall>? _steady;
    private float _made, _served, _earlierMinutes;
    private int _fadedAt = -1, _weight = 1;

    public float Connections => _made + _served;

    /// <summary>The connections in each hour of the day, in UTC.</summary>
    public ReadOnlySpan<float> Hours => _hours;

    public IEnumerable<ServiceShare> Services => _services.Ranked().Select(entry =>
        new ServiceShare(Service.FromCode(entry.Key), entry.Key >= AsServer, entry.Count / Connections));

    public IEnumerable<PeerShare> Peers => _peers.Ranked().Select(entry => new PeerShare(entry.Key, entry.Count / Connections));

    public bool HasPeer(Address peer) => _peers.Has(peer) || _steady?.Exists(call => call.Peer == peer) == true;

    public IEnumerable<SteadyCall> SteadyCalls(int now) => (_steady ?? []).Where(call => now - call.Seen <= ForgetCallsAfter);

    /// <summary>The connections that it makes and answers in an hour, since it was first seen.</summary>
    public (double Made, double Served) PerHour(int now)
    {
        // A host that has only just appeared would otherwise seem very busy.
        double hours = Math.Max(_earlierMinutes + now - _fadedAt, Math.Clamp(now, 1, 60)) / 60;
        return (_made / hours, _served / hours);
    }

    /// <summary>Takes a sampled connection, and returns how many connections later the next sample is due.</summary>
    public int Sample(in Connection connection, bool asServer, bool isUsual, bool isUsualPeer, int now)
    {
        if (_fadedAt < 0 || now - _fadedAt >= MinutesInDay)
            Fade(now);
        if (isUsual)
        {
            (asServer ? ref _served : ref _made) += _weight;
            _services.Add(connection.Service.Code | (asServer ? AsServer : AsClient), _weight);
            if (isUsualPeer)
                _peers.Add(asServer ? connection.Flow.Source : connection.Flow.Destination, _weight);
            _hours[(int)((ulong)connection.Flow.Start / EventTime.Hour % HoursInDay)] += _weight;
        }

        // Uneven gaps, since a host's connections often come in a cycle.
        uint gap = (uint)Math.Clamp(2 * Connections / CountedExactly, 1, SparsestSample);
        uint chance = (uint)Fingerprint.Of(connection.Contact, (ulong)connection.Flow.Start, (uint)Connections);
        return _weight = 1 + (int)(chance % ((2 * gap) - 1));
    }

    /// <summary>Notes a conversation that keeps a beat. Those that still do keep their places.</summary>
    public void NoteSteady(SymbolStream stream, int now)
    {
        var call = new SteadyCall { Peer = stream.Peer, Service = stream.Service, Pause = stream.Pause, Seen = now };
        _steady ??= new List<SteadyCall>(1);
        int place = _steady.FindIndex(old => (old.Peer, old.Service) == (call.Peer, call.Service));
        if (place < 0 && _steady.Count == MostSteadyCalls)
            place = _steady.FindIndex(old => now - old.Seen > MinutesInDay);
        if (place >= 0)
            _steady[place] = call;
        else if (_steady.Count < MostSteadyCalls)
            _steady.Add(call);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _made);
        archive.Value(ref _served);
        archive.Value(ref _earlierMinutes);
        archive.Value(ref _fadedAt);
        archive.Value(ref _weight);
        _services.Transfer(archive, static (to, key) => to.Pass(key));
        _peers.Transfer(archive, static (to, key) => to.Pass(key));
        int active = 0;
        for (int hour = 0; hour < HoursInDay; hour++)
            active |= _hours[hour] > 0 ? 1 << hour : 0;
        active = archive.Pass(active);
        for (int hour = 0; hour < HoursInDay; hour++)
        {
            if ((active & (1 << hour)) != 0)
                archive.Value(ref _hours[hour]);
        }

        if (archive.Pass(_steady is not null))
            archive.List(_steady ??= []);
    }

    private void Fade(int now)
    {
        int minutes = _fadedAt < 0 ? 0 : now - _fadedAt;
        float factor = (float)Math.Pow(0.5, minutes / HalfLifeMinutes);
        _fadedAt = now;
        _earlierMinutes = (_earlierMinutes + minutes) * factor;
        _made *= factor;
        _served *= factor;
        _services.Fade(factor);
        _peers.Fade(factor);
        foreach (ref float count in _hours)
            count *= factor;
    }

    [InlineArray(HoursInDay)]
    private struct HourCounts
    {
        private float _first;
    }
}

/// <summary>A conversation whose calls come at a steady interval.</summary>
internal struct SteadyCall : IArchived
{
    public Address Peer;
    public Service Service;
    public long Pause;

    /// <summary>When it last kept its beat, in minutes of the baseline's age.</summary>
    public int Seen;

    public void Transfer(Archive archive)
    {
        archive.Value(ref Peer);
        Service = Service.Pass(archive);
        archive.Value(ref Pause);
        archive.Value(ref Seen);
    }
}

/// <summary>A service and the share of a host's connections that it has, at least.</summary>
internal readonly record struct ServiceShare(Service Service, bool AsServer, double Share);

internal readonly record struct PeerShare(Address Peer, double Share);
