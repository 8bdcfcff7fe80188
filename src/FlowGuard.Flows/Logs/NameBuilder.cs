using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Turns what a log's record says of names and MACs into name records.</summary>
internal sealed class NameBuilder(LogRecord record, FieldReader read)
{
    private const ushort Dns = 53, NetBios = 137, MulticastDns = 5353, Llmnr = 5355;

    // The largest services answer with about 16 addresses.
    private const int MostAnswers = 64;

    // The first part of the last response that came in parts: it has the name that was asked for.
    private (ulong Id, NameRecord Lookup) _response;

    /// <summary>Forgets earlier records, so that a block's names do not depend on the blocks before it.</summary>
    public void Reset() => _response = default;

    /// <summary>Adds the name and the MAC in a flow's own record.</summary>
    /// <param name="flow">The flow that was made of the record.</param>
    /// <param name="names">Where to add them.</param>
    public void AddOwn(Flow flow, List<Flow> names)
    {
        // A record that was turned round has its name and its MAC at the other ends.
        if (read.Address(Field.Source, out Address source) && source == flow.Destination)
            return;
        if (NameOf(Field.DestinationName) is { IsEmpty: false } name)
            names.Add(NameRecord.Naming(flow, name).ToFlow());
        if (NameText.TryParseSender(record[Field.SourceMac], out ulong mac))
            names.Add(NameRecord.MacOf(flow, mac).ToFlow());
    }

    /// <summary>Adds the names in a record that is no flow. One that cannot be read leaves a problem.</summary>
    public void AddEvent(long? defaultTime, List<Flow> names)
    {
        NameEvent kind = record.Format.NameEventOf(record);
        if (kind == NameEvent.Own)
            AddWhole(defaultTime, names);
        if (kind is NameEvent.None or NameEvent.Own || !TryReadConnection(kind, defaultTime, out NameRecord seen))
            return;
        switch (kind)
        {
            case NameEvent.Dns or NameEvent.DnsPart:
                AddLookup(FromClient(seen), kind == NameEvent.DnsPart, names);
                break;
            case NameEvent.Tls or NameEvent.TlsOverUdp:
                names.Add((seen with { Source = NameSource.Tls, Name = NameOf(Field.DestinationName) }).ToFlow());
                break;
            case NameEvent.Http when record.Is(Field.Method, "CONNECT"u8) || NameText.HasScheme(record[Field.Url]):
                DomainName target = NameOf(record.Has(Field.Url) ? Field.Url : Field.Host);
                names.Add((seen with { Source = NameSource.Proxy, Name = target }).ToFlow());
                break;
            case NameEvent.Http:
                names.Add((seen with { Source = NameSource.Http, Name = NameOf(Field.Host) }).ToFlow());
                break;
            case NameEvent.Visit when NameOf(Field.Host) is { IsEmpty: false } host:
                names.Add((seen with { Source = NameSource.Log, Name = host }).ToFlow());
                break;
            case NameEvent.Lease when NameText.TryParseSender(record[Field.SourceMac], out ulong mac):
                names.Add((seen with { Source = NameSource.Lease, Mac = mac, Name = NameOf(Field.Query) }).ToFlow());
                break;
        }
    }

    private static bool IsNameService(ushort port) => port is Dns or NetBios or MulticastDns or Llmnr;

    // Some versions of Suricata log a response in the direction of its packet.
    private static NameRecord FromClient(in NameRecord seen) => IsNameService(seen.ClientPort) && !IsNameService(seen.PeerPort)
        ? seen with { Client = seen.Peer, Peer = seen.Client, ClientPort = seen.PeerPort, PeerPort = seen.ClientPort }
        : seen;

    // A lease has no peer, and no connection worth keeping.
    private bool TryReadConnection(NameEvent kind, long? defaultTime, out NameRecord seen)
    {
        if (!read.Time(Field.Start, out long time) && !read.Time(Field.Received, out time))
        {
            read.Problem ??= defaultTime is null ? "there is no time" : null;
            time = defaultTime ?? 0;
        }

        if (!read.Address(Field.Source, out Address client))
            read.Problem ??= "there is no source address (src_ip)";
        seen = new NameRecord { Time = time, Source = NameSource.Lookup, Client = client };
        if (kind == NameEvent.Lease)
            return read.Problem is null;
        if (!read.Address(Field.Destination, out Address peer))
            read.Problem ??= "there is no destination address (dst_ip)";
        if (!read.Protocol(out byte protocol) && kind != NameEvent.Own)
            protocol = kind is NameEvent.Tls or NameEvent.Http or NameEvent.Visit ? IpProtocol.Tcp : IpProtocol.Udp;
        read.Port(Field.SourcePort, protocol, out long from);
        read.Port(Field.DestinationPort, protocol, out long to);
        seen = seen with { Peer = peer, Protocol = protocol, ClientPort = (ushort)from, PeerPort = (ushort)to };
        return read.Problem is null;
    }

    private void AddWhole(long? defaultTime, List<Flow> names)
    {
        if (NameWords.SourceOf(record[Field.Method]) is not { } source)
            return;
        bool hasMac = source is NameSource.Lease or NameSource.Mac;
        if (!TryReadConnection(hasMac ? NameEvent.Lease : NameEvent.Own, defaultTime, out NameRecord seen))
            return;
        var name = DomainName.Of(record[Field.Query]);
        if (record.Has(Field.Id)
            && !(ulong.TryParse(record[Field.Id], out ulong fingerprint) && name.TryRestore(fingerprint, out name)))
            read.Problem = $"the fingerprint {Names.Quote(record[Field.Id])} does not fit the name";
        if (!NameText.TryParseMac(record[Field.SourceMac], out ulong mac) && hasMac)
            read.Problem = $"{Names.Quote(record[Field.SourceMac])} is not a MAC";
        seen = seen with { Source = source, Name = name, Result = NameWords.ResultOf(record[Field.Result]) };
        if (read.Problem is null)
            names.Add((hasMac ? seen with { Mac = mac } : seen).ToFlow());
    }

    private void AddLookup(NameRecord lookup, bool isPart, List<Flow> names)
    {
        lookup = lookup with { Name = QueryName(), Result = ReadResult() };
        if (lookup.Name.IsEmpty || lookup.PeerPort is NetBios or MulticastDns or Llmnr)
            return;
        ulong id = isPart ? NetFlowFields.Session(record[Field.Id]) : 0;
        NameRecord first = _response.Lookup;
        if (isPart && _response.Id == id && first == lookup with { Name = first.Name, Result = first.Result })
        {
            lookup = first;
        }
        else
        {
            _response = (id, lookup);
            names.Add(lookup.ToFlow());
        }

        // Items stand between commas, or between JSON's quotes. Zeek's text records may hold anything.
        ReadOnlySpan<byte> answers = record[Field.Answers];
        int count = 0;
        foreach (Range range in answers.Split(answers.Contains((byte)'"') ? (byte)'"' : (byte)','))
        {
            ReadOnlySpan<byte> item = answers[range].Trim(" '[]"u8);
            if (item.StartsWith("TXT "u8) || count == MostAnswers)
                break;
            if (item.Length > 2 && char.IsAsciiHexDigit((char)item[^1]) && Address.TryParse(item, out Address address))
            {
                names.Add((lookup with { Source = NameSource.Answer, Peer = address }).ToFlow());
                count++;
            }
        }
    }

    // Suricata's third format has a list of questions, which in practice holds one.
    private DomainName QueryName()
    {
        ReadOnlySpan<byte> text = record[Field.Query], key = "\"rrname\""u8;
        if (text is [(byte)'{', ..])
        {
            text = text.IndexOf(key) is >= 0 and var at ? text[(at + key.Length)..].TrimStart(" \t\r\n:"u8) : [];
            text = text is [(byte)'"', ..] && JsonText.SkipString(text, 0, out _) is > 0 and var end ? text[1..(end - 1)] : [];
        }

        return text.SequenceEqual("(empty)"u8) || text.SequenceEqual("<root>"u8) ? default : DomainName.Of(text);
    }

    private LookupResult ReadResult() =>
        !record.Has(Field.Result) ? LookupResult.Unknown
        : record.Is(Field.Result, "NOERROR"u8) || record.Is(Field.Result, "0"u8) ? LookupResult.Found
        : record.Is(Field.Result, "NXDOMAIN"u8) || record.Is(Field.Result, "3"u8) ? LookupResult.NoSuchName
        : LookupResult.Failed;

    private DomainName NameOf(Field field) => Names.IsPlaceholder(record[field]) ? default : NameText.HostOf(record[field]);
}
