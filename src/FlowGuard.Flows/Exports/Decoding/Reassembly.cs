using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>Puts fragmented datagrams together. Exporters send templates and sFlow samples that do not fit one packet.</summary>
internal sealed class Reassembly
{
    private const int DatagramLimit = 64, LongestDatagram = ushort.MaxValue;
    private const long Lifetime = 30 * EventTime.Second;
    private readonly List<Partial> _partial = [];
    private readonly Stack<Partial> _spare = [];
    private long _abandoned;

    /// <summary>The datagrams of which a fragment is missing.</summary>
    public long Incomplete => _abandoned + _partial.Count;

    /// <summary>
    /// Takes a fragment, and returns the datagram if that completes it. The bytes are valid until the next call.
    /// </summary>
    public ReadOnlySpan<byte> Add(Fragment fragment, ReadOnlySpan<byte> payload, long time)
    {
        int end = fragment.Offset + payload.Length;
        if (end > LongestDatagram)
            return default;
        Partial datagram = Find(fragment.Datagram, time);
        payload.CopyTo(datagram.Bytes.AsSpan(fragment.Offset));
        datagram.Present.AsSpan(fragment.Offset, payload.Length).Fill(true);
        if (!fragment.More)
            datagram.Length = end;
        if (datagram.Length == 0 || datagram.Present.AsSpan(0, datagram.Length).Contains(false))
            return default;
        Release(datagram);
        return datagram.Bytes.AsSpan(0, datagram.Length);
    }

    private Partial Find(DatagramId id, long time)
    {
        foreach (Partial known in _partial)
        {
            if (known.Id == id && Math.Abs(time - known.Time) < Lifetime)
                return known;
        }

        if (_partial.Count == DatagramLimit)
        {
            Release(_partial[0]);
            _abandoned++;
        }

        Partial added = _spare.TryPop(out Partial? spare) ? spare : new Partial();
        (added.Id, added.Time, added.Length) = (id, time, 0);
        Array.Clear(added.Present);
        _partial.Add(added);
        return added;
    }

    private void Release(Partial datagram)
    {
        _partial.Remove(datagram);
        _spare.Push(datagram);
    }

    private sealed class Partial
    {
        public byte[] Bytes { get; } = new byte[LongestDatagram];

        public bool[] Present { get; } = new bool[LongestDatagram];

        public DatagramId Id { get; set; }

        public long Time { get; set; }

        public int Length { get; set; }
    }
}
