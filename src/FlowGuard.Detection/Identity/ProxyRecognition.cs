using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Knows the inside proxies: those of the settings, those that are asked for outside names, and those that look it. A service
/// looks it where several hosts make most of their TCP connections to it, in place of connections to the outside, fetch more
/// than they send, and together make a good part of all that the network sends out.
/// </summary>
internal sealed class ProxyRecognition(DetectionOptions options) : IArchived
{
    private const int ClientLimit = 4096, ProxyLimit = 64;
    private const int FewestClients = 3, FewestConnections = 20;
    private const long SurveyEvery = 10 * EventTime.Minute, Remembered = 4 * EventTime.Day;

    private readonly Subnet[] _set = [.. options.Proxies.Select(Subnet.Parse)];
    private readonly KeyedList<Client> _clients = new();
    private readonly KeyedList<Proxy> _proxies = new();
    private long _age;
    private float _outbound;

    public bool HasAny => _set.Length + _proxies.Count > 0;

    /// <summary>Whether a connection between home hosts goes to a proxy.</summary>
    public bool Serves(in Connection connection) => connection.Service.Protocol == IpProtocol.Tcp
        && (IsSet(connection.Flow.Destination) || _proxies.Find(connection.Destination)?.Service == connection.Service);

    public bool IsProxy(in Connection outbound) => IsSet(outbound.Flow.Source) || _proxies.Find(outbound.Source) is not null;

    public void Advance(long age)
    {
        bool isDue = age / SurveyEvery != _age / SurveyEvery;
        _age = age;
        if (isDue)
            Survey();
    }

    public void Recognise(ulong host, Service service)
    {
        if ((_proxies.Find(host) ?? (_proxies.Count < ProxyLimit ? _proxies.Add(new Proxy { Key = host }) : null)) is { } proxy)
            (proxy.Service, proxy.LastSeen) = (service, _age);
    }

    /// <summary>Takes a TCP connection of a home host.</summary>
    public void Observe(in Connection connection)
    {
        if (connection.Outcome == Outcome.Unanswered || connection.Flow.Continued)
            return;
        _outbound += connection.ToHome ? 0 : 1;
        Client? client = _clients.Find(connection.Source);
        if (client is null && connection.ToHome && _clients.Count < ClientLimit)
            client = _clients.Add(new Client { Key = connection.Source });
        client?.Vote(connection);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        archive.Value(ref _outbound);
        _clients.TransferByColumn(archive);
        _proxies.Transfer(archive);
    }

    private bool IsSet(Address host)
    {
        foreach (ref readonly Subnet subnet in _set.AsSpan())
        {
            if (subnet.Contains(host))
                return true;
        }

        return false;
    }

    private void Survey()
    {
        // The counts are those of about the last hour.
        const float Fading = 5f / 6;
        foreach (var service in _clients.All.Where(client => client.Leans).GroupBy(client => (client.Server, client.Service)))
        {
            // Where the sensor sees no way out at all, the busiest server would pass for one.
            if (service.Count() >= FewestClients && _outbound >= 1 && 3 * service.Sum(client => client.Margin) >= _outbound)
                Recognise(service.Key.Server, service.Key.Service);
        }

        _outbound *= Fading;
        _clients.RemoveAll(client => client.Fade(Fading) < 1);
        _proxies.RemoveAll(proxy => _age - proxy.LastSeen > Remembered);
    }

    // Finds the service that has most of a client's connections, by the majority vote of Boyer and Moore.
    private sealed class Client : IKeyed, IArchived
    {
        public ulong Server;
        public Service Service;
        public float Margin;

        private float _connections, _fetches;

        public ulong Key { get; set; }

        public bool Leans => Margin >= FewestConnections && 2 * Margin >= _connections && 4 * _fetches >= 3 * _connections;

        public void Vote(in Connection connection)
        {
            if (Margin < 1 && connection.ToHome)
                (Server, Service, Margin) = (connection.Destination, connection.Service, 0);
            Margin = Math.Max(0, Margin + (connection.Destination == Server && connection.Service == Service ? 1 : -1));
            _connections++;
            _fetches += connection.Flow.ReplyBytes > connection.Flow.Bytes ? 1 : 0;
        }

        public float Fade(float factor)
        {
            Margin *= factor;
            _fetches *= factor;
            return _connections *= factor;
        }

        public void Transfer(Archive archive)
        {
            Key = archive.Pass(Key);
            archive.Value(ref Server);
            Service = Service.Pass(archive);
            archive.Value(ref Margin);
            archive.Value(ref _connections);
            archive.Value(ref _fetches);
        }
    }

    private sealed class Proxy : IKeyed, IArchived
    {
        public Service Service;
        public long LastSeen;

        public ulong Key { get; set; }

        public void Transfer(Archive archive)
        {
            Key = archive.Pass(Key);
            Service = Service.Pass(archive);
            archive.Value(ref LastSeen);
        }
    }
}
