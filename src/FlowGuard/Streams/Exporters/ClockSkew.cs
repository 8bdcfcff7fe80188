using FlowGuard.Flows;

namespace FlowGuard.Streams.Exporters;

/// <summary>How far an exporter's clock is ahead of its collector's, from when its latest flows ended and came.</summary>
internal sealed class ClockSkew
{
    // Above the delay of a network and the rounding of a timestamp.
    private const long AheadTolerance = 30 * EventTime.Second;

    // A flow is exported only after an idle timeout, so a clock that is a little slow cannot be told from one that is right.
    private const long BehindTolerance = 5 * EventTime.Minute;
    private const int Samples = 64, FewestSamples = 8;

    private readonly long[] _leads = new long[Samples];
    private long _count, _estimatedAt, _estimate;

    /// <summary>Whether the exporter states its clock, as the header of a NetFlow datagram does.</summary>
    public bool IsStated { get; private set; }

    /// <summary>
    /// Moves a flow that starts after it was received so that it ends then. Otherwise one fast clock would set the time for all,
    /// and make every other exporter's flows late. It keeps no state, so a message that is read again gives the same flow.
    /// </summary>
    public static Flow Corrected(in Flow flow, long received) =>
        IsAhead(flow, received) ? flow with { Start = Math.Max(1, received - Math.Max(0, flow.Duration)) } : flow;

    public static bool IsAhead(in Flow flow, long received) => flow.Start > received + AheadTolerance;

    public void Add(in Flow flow, long received) =>
        _leads[_count++ % Samples] = flow.Start + Math.Clamp(flow.Duration, 0, EventTime.Latest) - received;

    /// <summary>Takes a skew that is known by other means.</summary>
    public void Set(long skew, bool isStated)
    {
        _estimate = skew;
        _estimatedAt = _count;
        IsStated = isStated;
    }

    /// <summary>The upper quartile: export delays pull samples down, and a few wild timestamps must not pull it up.</summary>
    public long Estimate()
    {
        if (_count == _estimatedAt || _count < FewestSamples)
            return _estimate;
        Span<long> sorted = stackalloc long[(int)Math.Min(_count, Samples)];
        _leads.AsSpan(0, sorted.Length).CopyTo(sorted);
        sorted.Sort();
        long lead = sorted[(3 * sorted.Length / 4) - 1];
        _estimatedAt = _count;
        IsStated = false;
        return _estimate = lead is > AheadTolerance or < -BehindTolerance ? lead : 0;
    }
}
