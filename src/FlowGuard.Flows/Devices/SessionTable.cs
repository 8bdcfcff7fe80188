namespace FlowGuard.Flows.Devices;

/// <summary>
/// Turns a device's several reports of one session into pieces that follow each other, so that no traffic counts twice.
/// Totals come out right in any order of the reports.
/// </summary>
internal sealed class SessionTable
{
    /// <summary>The open sessions that are remembered at the least; at most twice as many are.</summary>
    public const int OpenLimit = 1 << 17;

    // Ended sessions matter only to reports that come out of order. They are kept apart so as not to push out open ones.
    private const int EndedLimit = 1 << 15;

    private readonly Generations _open = new(OpenLimit), _ended = new(EndedLimit);
    private SessionTable? _repeated;
    private long _repeatsLeft;

    /// <summary>How many reports of sessions it has been given.</summary>
    public long Reports { get; private set; }

    /// <summary>The next reports were given before. They are cut as by a new table, and leave no trace here.</summary>
    public void ExpectRepeats(long reports) => (_repeated, _repeatsLeft) = (new SessionTable(), reports);

    /// <summary>Cuts a report down to what is new in it. Returns false where that is nothing.</summary>
    public bool TakeNew(ref Flow flow, SessionReport report)
    {
        if (report.Kind == ReportKind.Only || flow.Denied)
            return true;
        if (_repeatsLeft-- > 0)
            return _repeated!.TakeNew(ref flow, report);
        Reports++;
        bool isTotal = report.Kind is ReportKind.Total or ReportKind.LastTotal;
        bool isLast = report.Kind is ReportKind.LastIncrement or ReportKind.LastTotal;
        var key = new Key(flow.Source, flow.Destination, Service(flow), report.Session);
        long end = flow.Start + flow.Duration;
        if (!_open.Remove(key, out Progress before))
        {
            if (!isLast && report.Kind != ReportKind.Start && _ended.Find(key) is { } whole && end <= whole.End)
                return TakeEarlier(flow, isTotal, whole);
            before = default;
        }
        else if (report.Kind == ReportKind.Start
            || (report.Kind == ReportKind.Total && end > before.End && flow.Bytes < before.Bytes))
        {
            // Counters that fell belong to a new session.
            before = default;
        }

        bool counted = before.Counted;
        if (before.End != 0)
            Follow(ref flow, before, isTotal, end);
        (isLast ? _ended : _open).Set(key, before.Plus(flow, end) with { IsWhole = report.Kind == ReportKind.LastTotal });
        return !counted || (flow.Packets | flow.Bytes | flow.ReplyPackets | flow.ReplyBytes) != 0;
    }

    public void Save(BinaryWriter writer)
    {
        _open.Save(writer);
        _ended.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _open.Load(reader);
        _ended.Load(reader);
    }

    private static ulong Service(in Flow flow) =>
        ((ulong)flow.Exporter << 40) | ((ulong)flow.Protocol << 32) | ((ulong)flow.SourcePort << 16) | flow.DestinationPort;

    // A report that comes after the session's last, as in a log that has its newest row first.
    private static bool TakeEarlier(in Flow flow, bool isTotal, in Progress ended) =>
        !ended.IsWhole && !(isTotal && flow.HasCounters());

    private static void Follow(ref Flow flow, in Progress before, bool isTotal, long end)
    {
        if (isTotal)
        {
            flow.Packets = Math.Max(0, flow.Packets - before.Packets);
            flow.Bytes = Math.Max(0, flow.Bytes - before.Bytes);
            flow.ReplyPackets = Math.Max(0, flow.ReplyPackets - before.ReplyPackets);
            flow.ReplyBytes = Math.Max(0, flow.ReplyBytes - before.ReplyBytes);
        }

        flow.Continued = true;
        if (end < before.End)
            return;
        flow.Start = before.End;
        flow.Duration = end - before.End;
        flow.Known |= FlowFields.Duration;
    }

    private readonly record struct Key(Address Source, Address Destination, ulong Service, ulong Session)
    {
        public override int GetHashCode() => HashCode.Combine(SeededHash.Of(Source, Destination, Service), Session);
    }

    /// <summary>What has been passed on of a session, and whether that is known to be all of it.</summary>
    private readonly record struct Progress(
        long End, long Packets, long Bytes, long ReplyPackets, long ReplyBytes, bool Counted, bool IsWhole)
    {
        public Progress Plus(in Flow flow, long end) => new(
            Math.Max(End, end), Sum(Packets, flow.Packets), Sum(Bytes, flow.Bytes), Sum(ReplyPackets, flow.ReplyPackets),
            Sum(ReplyBytes, flow.ReplyBytes), Counted || flow.HasCounters(), IsWhole);

        private static long Sum(long a, long b) => Math.Min(a + b, long.MaxValue / 2);
    }

    /// <summary>A map that forgets the older of its two halves whenever the newer is full.</summary>
    private sealed class Generations(int limit)
    {
        private Dictionary<Key, Progress> _newer = [], _older = [];

        public Progress? Find(in Key key) =>
            _newer.TryGetValue(key, out Progress found) || _older.TryGetValue(key, out found) ? found : null;

        public bool Remove(in Key key, out Progress found) => _newer.Remove(key, out found) || _older.Remove(key, out found);

        public void Set(in Key key, in Progress progress)
        {
            if (_newer.Count >= limit)
            {
                (_newer, _older) = (_older, _newer);
                _newer.Clear();
            }

            _newer[key] = progress;
        }

        public void Save(BinaryWriter writer)
        {
            foreach (Dictionary<Key, Progress> half in (Dictionary<Key, Progress>[])[_newer, _older])
            {
                writer.Write(half.Count);
                foreach ((Key key, Progress of) in half)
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
            foreach (Dictionary<Key, Progress> half in (Dictionary<Key, Progress>[])[_newer, _older])
            {
                half.Clear();
                for (int left = reader.ReadInt32(); left > 0; left--)
                {
                    var key = new Key(new(Bits(), Bits()), new(Bits(), Bits()), Bits(), Bits());
                    half[key] = new(Amount(), Amount(), Amount(), Amount(), Amount(), reader.ReadBoolean(), reader.ReadBoolean());
                }
            }

            ulong Bits() => (ulong)reader.Read7BitEncodedInt64();

            long Amount() => Bits() is <= long.MaxValue / 2 and var amount ? (long)amount : throw new InvalidDataException();
        }
    }
}
