using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Says which host and which peer each connection is of. It takes name records and connections in the order of their times, and
/// depends on nothing else, so it can run ahead of the tests.
/// </summary>
internal sealed class Identifier : IArchived
{
    private const int ParsedNames = 1 << 16;

    private readonly NameMemory _names;
    private readonly LookupWatch _lookups;
    private readonly HostAddresses _addresses = new();
    private readonly Devices _devices;
    private readonly AddressPools _pools;
    private readonly ProxyRecognition _proxies;
    private readonly ProxyLegs _legs = new();

    // A lookup, its answers and its hellos have one name, and most names come again. It is made with the first.
    private PeerName?[]? _parsed;

    public Identifier(DetectionOptions options)
    {
        _names = new NameMemory(options);
        _lookups = new LookupWatch(_names);
        _devices = new Devices(_addresses);
        _pools = new AddressPools(options, _addresses);
        _proxies = new ProxyRecognition(options);
    }

    /// <summary>False where other engines judge some addresses, so that a connection must stay with its own.</summary>
    public bool FollowsHosts { get; set; } = true;

    /// <summary>The lookups that are counted, since this was last emptied.</summary>
    public List<(NameRecord Lookup, PeerName Name, Familiarity Kind)> Lookups { get; } = [];

    /// <inheritdoc cref="HostAddresses.Changes"/>
    public List<HostChange> Changes => _addresses.Changes;

    /// <inheritdoc cref="NameMemory.LatestName"/>
    public PeerName? LatestName(Address client, Address peer) => _names.LatestName(client, peer);

    /// <inheritdoc cref="NameMemory.KeepsConnections"/>
    public void KeepNamesOfConnections() => _names.KeepsConnections = true;

    public void Advance(long age)
    {
        _names.Advance(age);
        _lookups.Advance(age);
        _pools.Advance(age);
        _proxies.Advance(age);
        _legs.Advance(age);
    }

    public void Add(in NameRecord record, in Step step)
    {
        if (record.Source is NameSource.Lease or NameSource.Mac)
        {
            _devices.Observe(record, step, FollowsHosts);
            return;
        }

        ref PeerName? name = ref (_parsed ??= new PeerName?[ParsedNames])[record.Name.Hash % ParsedNames];
        if (name is null || name.Name != record.Name)
            name = PublicSuffixes.Parse(record.Name);
        if (record.Source == NameSource.Lookup && _lookups.Observe(record, name, step) is not Familiarity.None and var kind)
            Lookups.Add((record, name!, kind));
        _names.Add(record, name);
    }

    /// <summary>Completes a connection. False where it is only the other half of one that its client's own has told.</summary>
    public bool Identify(ref Connection connection, in Step step, ConnectionBuffer buffer)
    {
        Address client = connection.Flow.Source;
        if (connection.Direction != Direction.Inbound)
        {
            bool isTcp = connection.Service.Protocol == IpProtocol.Tcp;
            NameClaim claim = _names.HasAny && (isTcp || !connection.ToHome) ? _names.ClaimOf(connection) : default;
            if (isTcp && !FollowProxies(ref connection, claim, ref client))
                return false;
            if (_names.HasAny && connection.Direction == Direction.Outbound)
            {
                _names.Name(ref connection, claim);
                connection.Facts |= _lookups.HasFailedLately(connection.Source) ? NameFacts.AfterFailures : 0;
                connection.Rekey();
            }

            if (_pools.HasAny && FollowsHosts)
                _pools.Observe(connection, step.Age);
        }

        if (_addresses.Count > 0 || client != connection.Flow.Source)
            Readdress(ref connection, client, buffer);
        return true;
    }

    /// <summary>Makes a connection of a lookup that is counted.</summary>
    public void Describe(ref Connection connection, int lookup, in Step step, ConnectionBuffer buffer)
    {
        (NameRecord record, PeerName name, Familiarity kind) = Lookups[lookup];
        (Flow[] flows, int place) = buffer.Keep(new Flow
        {
            Start = Math.Clamp(record.Time, step.Start, step.End - 1),
            Source = record.Client,
            Destination = record.Peer,
            Protocol = record.Protocol,
            SourcePort = record.ClientPort,
            DestinationPort = record.PeerPort,
            Known = record.PeerPort > 0 ? FlowFields.Protocol | FlowFields.Ports : FlowFields.None,
        });
        connection.Describe(flows, place, step.Home);
        connection.Name = name;
        connection.Familiarity = kind;
        Readdress(ref connection, record.Client, buffer);
    }

    /// <inheritdoc cref="NameMemory.AcceptNewDomains"/>
    public void FinishLearning() => _names.AcceptNewDomains();

    public void Interrupt()
    {
        _names.Interrupt();
        _lookups.Interrupt();
        _legs.Interrupt();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "peer_names", _names.Count, High: NameMemory.Limit));
        readings.Add(new Reading(ReadingKind.Table, "moved_hosts", _addresses.Count, High: HostAddresses.Limit));
    }

    public void Transfer(Archive archive)
    {
        foreach (IArchived part in (IArchived[])[_names, _lookups, _addresses, _devices, _pools, _proxies, _legs])
            part.Transfer(archive);
    }

    public void TransferForLateFlows(Archive archive) => _names.TransferForLateFlows(archive);

    private bool FollowProxies(ref Connection connection, NameClaim claim, ref Address client)
    {
        _proxies.Observe(connection);
        bool isNamed = connection.ToHome && claim is { Source: NameSource.Proxy, Name.IsPublic: true };

        // Anybody can ask any server for a name, and one that is no proxy sends next to nothing back.
        if (isNamed && connection.Flow.ReplyBytes > connection.Flow.Bytes)
            _proxies.Recognise(connection.Destination, connection.Service);
        if (!_proxies.HasAny)
            return true;
        if (connection.ToHome && _proxies.Serves(connection))
        {
            _legs.AddInner(connection, isNamed);
            connection.Familiarity |= Familiarity.ToProxy;
            if (isNamed)
                (connection.Direction, connection.ToHome) = (Direction.Outbound, false);
        }
        else if (!connection.ToHome && _proxies.IsProxy(connection))
        {
            connection.Familiarity |= Familiarity.FromProxy;
            if (_legs.InnerOf(connection) is not { } inner)
                return true;
            client = FollowsHosts ? inner.Client : client;
            return !inner.IsNamed;
        }

        return true;
    }

    private void Readdress(ref Connection connection, Address client, ConnectionBuffer buffer)
    {
        Address source = _addresses.IdentityAt(client), destination = _addresses.IdentityAt(connection.Flow.Destination);
        if (source != connection.Flow.Source || destination != connection.Flow.Destination)
            connection.Readdress(source, destination, buffer);
    }
}
