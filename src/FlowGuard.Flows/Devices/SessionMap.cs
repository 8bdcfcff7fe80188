namespace FlowGuard.Flows.Devices;

/// <summary>Tells one session from all others.</summary>
/// <param name="Source">Its initiator.</param>
/// <param name="Destination">Its responder.</param>
/// <param name="Service">The exporter, the protocol and the ports.</param>
/// <param name="Session">The device's id for it, or 0.</param>
internal readonly record struct SessionKey(Address Source, Address Destination, ulong Service, ulong Session)
{
    public static SessionKey Of(in Flow flow, ulong session) => new(
        flow.Source, flow.Destination,
        ((ulong)flow.Exporter << 40) | ((ulong)flow.Protocol << 32) | ((ulong)flow.SourcePort << 16) | flow.DestinationPort,
        session);

    /// <summary>Gives a flow the key's addresses, exporter, protocol and ports.</summary>
    public void Complete(ref Flow flow)
    {
        flow.Source = Source;
        flow.Destination = Destination;
        flow.Exporter = (ushort)(Service >> 40);
        flow.Protocol = (byte)(Service >> 32);
        flow.SourcePort = (ushort)(Service >> 16);
        flow.DestinationPort = (ushort)Service;
        flow.Known |= (flow.Protocol != 0 ? FlowFields.Protocol : 0) | ((uint)Service != 0 ? FlowFields.Ports : 0);
    }

    public override int GetHashCode() => HashCode.Combine(SeededHash.Of(Source, Destination, Service), Session);
}

/// <summary>What has been passed on of a session, and whether that is known to be all of it.</summary>
internal readonly record struct Progress(
    long End, long Packets, long Bytes, long ReplyPackets, long ReplyBytes, bool Counted, bool IsWhole)
{
    public Progress Plus(in Flow flow, long end) => new(
        Math.Max(End, end), Sum(Packets, flow.Packets), Sum(Bytes, flow.Bytes), Sum(ReplyPackets, flow.ReplyPackets),
        Sum(ReplyBytes, flow.ReplyBytes), Counted || flow.HasCounters(), IsWhole);

    private static long Sum(long a, long b) => Math.Min(a + b, long.MaxValue / 2);
}

/// <summary>A map of sessions that forgets the older of its two halves whenever the newer is full.</summary>
internal sealed class SessionMap(int limit)
{
    private Dictionary<SessionKey, Progress> _newer = [], _older = [];

    // Made when first needed, since few devices report by an id alone.
    private Dictionary<ulong, SessionKey>? _byId;

    public Progress? Find(in SessionKey key) =>
        _newer.TryGetValue(key, out Progress found) || _older.TryGetValue(key, out found) ? found : null;

    public SessionKey? FindById(ulong session)
    {
        if (_byId is null)
        {
            _byId = [];
            foreach (SessionKey key in _older.Keys.Concat(_newer.Keys))
                _byId[key.Session] = key;
        }

        return _byId.TryGetValue(session, out SessionKey found) ? found : null;
    }

    public bool Remove(in SessionKey key, out Progress found)
    {
        bool isFound = _newer.Remove(key, out found) || _older.Remove(key, out found);
        if (isFound)
            _byId?.Remove(key.Session);
        return isFound;
    }

    public void Set(in SessionKey key, in Progress progress)
    {
        if (_newer.Count >= limit)
        {
            (_newer, _older, _byId) = (_older, _newer, null);
            _newer.Clear();
        }

        _newer[key] = progress;
        _byId?[key.Session] = key;
    }

    public void Save(BinaryWriter writer)
    {
        foreach (Dictionary<SessionKey, Progress> half in (Dictionary<SessionKey, Progress>[])[_newer, _older])
        {
            writer.Write(half.Count);
            foreach ((SessionKey key, Progress of) in half)
            {
                ReadOnlySpan<long> values =
                [
                    (long)key.Source.High, (long)key.Source.Low, (long)key.Destination.High, (long)key.Destination.Low,
                    (long)key.Service, (long)key.Session, of.End, of.Packets, of.Bytes, of.ReplyPackets, of.ReplyBytes,
                ];
                foreach (long value in values)
                    writer.Write7BitEncodedInt64(value);
                writer.Write(of.Counted);
                writer.Write(of.IsWhole);
            }
        }
    }

    public void Load(BinaryReader reader)
    {
        _byId = null;
        foreach (Dictionary<SessionKey, Progress> half in (Dictionary<SessionKey, Progress>[])[_newer, _older])
        {
            half.Clear();
            for (int left = reader.ReadInt32(); left > 0; left--)
            {
                var key = new SessionKey(new(Bits(), Bits()), new(Bits(), Bits()), Bits(), Bits());
                half[key] = new(Amount(), Amount(), Amount(), Amount(), Amount(), reader.ReadBoolean(), reader.ReadBoolean());
            }
        }

        ulong Bits() => (ulong)reader.Read7BitEncodedInt64();

        long Amount() => Bits() is <= long.MaxValue / 2 and var amount ? (long)amount : throw new InvalidDataException();
    }
}
