using System.Buffers.Text;
using System.Text;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Writing;

/// <summary>Writes one flow in FlowGuard's own JSON or CSV, without a line end. Reading it back gives the same flow.</summary>
internal ref struct FlowLine
{
    /// <summary>A buffer of this size holds any flow.</summary>
    public const int MaxLength = 512;

    private static readonly string[] ProtocolNames =
        [.. Enumerable.Range(0, 256).Select(number => IpProtocol.Name((byte)number))];

    private readonly Span<byte> _line;
    private readonly bool _json;
    private int _length;

    private FlowLine(Span<byte> line, bool json)
    {
        _line = line;
        _json = json;
    }

    public static ReadOnlySpan<byte> CsvHeader =>
        "start,duration,protocol,src_ip,src_port,dst_ip,dst_port,packets,bytes,reply_packets,reply_bytes,"u8 +
        "tcp_flags,reply_tcp_flags,sampling_rate,continued,denied,exporter_id"u8;

    /// <summary>Writes a flow or a name record as a JSON object that leaves out unknown fields, and returns its length.</summary>
    public static int WriteJson(in Flow flow, Span<byte> destination) => flow.IsName
        ? new FlowLine(destination, json: true).Write(NameRecord.Of(flow))
        : new FlowLine(destination, json: true).Write(flow);

    /// <summary>Writes a row whose unknown fields are empty, and returns its length.</summary>
    public static int WriteCsv(in Flow flow, Span<byte> destination) => new FlowLine(destination, json: false).Write(flow);

    private int Write(in Flow flow)
    {
        PutInJson("{\"start\":\""u8);
        PutTime(flow.Start);
        PutInJson("\""u8);
        if (Begin("duration"u8, flow.Has(FlowFields.Duration)))
            PutSeconds(flow.Duration);
        if (Begin("protocol"u8, flow.Has(FlowFields.Protocol)))
            PutProtocol(flow.Protocol);
        PutAddress("src_ip"u8, flow.Source);
        PutNumber("src_port"u8, flow.SourcePort, flow.Has(FlowFields.Ports));
        PutAddress("dst_ip"u8, flow.Destination);
        PutNumber("dst_port"u8, flow.DestinationPort, flow.Has(FlowFields.Ports));
        PutNumber("packets"u8, flow.Packets, flow.Has(FlowFields.Packets));
        PutNumber("bytes"u8, flow.Bytes, flow.Has(FlowFields.Bytes));
        PutNumber("reply_packets"u8, flow.ReplyPackets, flow.Has(FlowFields.ReplyPackets));
        PutNumber("reply_bytes"u8, flow.ReplyBytes, flow.Has(FlowFields.ReplyBytes));
        PutNumber("tcp_flags"u8, (long)flow.TcpFlags, flow.Has(FlowFields.TcpFlags));
        PutNumber("reply_tcp_flags"u8, (long)flow.ReplyTcpFlags, flow.Has(FlowFields.ReplyTcpFlags));
        PutNumber("sampling_rate"u8, flow.SamplingRate, flow.SamplingRate != 0);
        if (Begin("continued"u8, flow.Continued))
            Put("true"u8);
        if (Begin("denied"u8, flow.Denied))
            Put("true"u8);
        PutNumber("exporter_id"u8, flow.Exporter, flow.Exporter != 0);
        PutInJson("}"u8);
        return _length;
    }

    // Releases that know no names pass over an object with an event_type and no addresses, as they do Suricata's statistics.
    private int Write(in NameRecord record)
    {
        Put("{\"event_type\":\"name\",\"start\":\""u8);
        PutTime(record.Time);
        Put("\""u8);
        if (Begin("protocol"u8, record.Protocol != 0 && !record.HasMac))
            PutProtocol(record.Protocol);
        Put(",\"name\":{\"source\":\""u8);
        _length += Encoding.ASCII.GetBytes(NameWords.Of(record.Source), _line[_length..]);
        Put("\""u8);
        PutAddress("client"u8, record.Client);
        if (record.HasMac)
        {
            PutMac(record.Mac);
        }
        else
        {
            PutNumber("client_port"u8, record.ClientPort, record.ClientPort != 0);
            PutAddress("peer"u8, record.Peer);
            PutNumber("peer_port"u8, record.PeerPort, record.PeerPort != 0);
        }

        if (Begin("text"u8, !record.Name.IsEmpty))
            PutName(record.Name);
        if (Begin("result"u8, record.Result != LookupResult.Unknown))
            _length += Encoding.ASCII.GetBytes($"\"{NameWords.Of(record.Result)}\"", _line[_length..]);
        Put("}}"u8);
        return _length;
    }

    private void PutName(in DomainName name)
    {
        Put("\""u8);
        ReadOnlySpan<byte> text = _line.Slice(_length, name.Write(_line[_length..]));
        _length += text.Length;
        Put("\""u8);
        PutNumber("fingerprint"u8, (long)name.Fingerprint, DomainName.Of(text) != name);
    }

    private void PutMac(ulong mac)
    {
        Put(",\"mac\":\""u8);
        for (int shift = 40; shift >= 0; shift -= 8)
        {
            ((byte)(mac >> shift)).TryFormat(_line[_length..], out int written, "x2");
            _length += written;
            Put(shift > 0 ? ":"u8 : "\""u8);
        }
    }

    private bool Begin(ReadOnlySpan<byte> name, bool known)
    {
        if (!_json)
        {
            Put(","u8);
        }
        else if (known)
        {
            Put(",\""u8);
            Put(name);
            Put("\":"u8);
        }

        return known;
    }

    private void PutNumber(ReadOnlySpan<byte> name, long value, bool known)
    {
        if (Begin(name, known))
            Put(value);
    }

    private void PutTime(long time)
    {
        // The round-trip format is the fast one; its seventh decimal is always 0 here.
        EventTime.ToDate(time).UtcDateTime.TryFormat(_line[_length..], out int written, "O");
        _length += written - "0Z".Length;
        Put("Z"u8);
    }

    private void PutSeconds(long span)
    {
        Put(span / EventTime.Second);
        if (span % EventTime.Second == 0)
            return;
        int point = _length;
        Put(EventTime.Second + (span % EventTime.Second));
        _line[point] = (byte)'.';
        _length = _line[.._length].TrimEnd((byte)'0').Length;
    }

    private void PutProtocol(byte protocol)
    {
        PutInJson("\""u8);
        _length += Encoding.ASCII.GetBytes(ProtocolNames[protocol], _line[_length..]);
        PutInJson("\""u8);
    }

    private void PutAddress(ReadOnlySpan<byte> name, Address address)
    {
        Begin(name, known: true);
        PutInJson("\""u8);
        if (address.IsV4)
        {
            for (int shift = 24; shift >= 0; shift -= 8)
            {
                Put((byte)(address.Low >> shift));
                Put(shift > 0 ? "."u8 : []);
            }
        }
        else
        {
            address.ToIPAddress().TryFormat(_line[_length..], out int written);
            _length += written;
        }

        PutInJson("\""u8);
    }

    private void PutInJson(ReadOnlySpan<byte> text)
    {
        if (_json)
            Put(text);
    }

    private void Put(long value)
    {
        Utf8Formatter.TryFormat(value, _line[_length..], out int written);
        _length += written;
    }

    private void Put(ReadOnlySpan<byte> text)
    {
        text.CopyTo(_line[_length..]);
        _length += text.Length;
    }
}
