using FlowGuard.Flows;

namespace FlowGuard.Supervision;

/// <summary>What an input, or one sender or log of it, has delivered since its last flow.</summary>
internal sealed class FlowlessRun
{
    // Time for templates to follow their data, and for the files that are copied in together.
    private const long Grace = 5 * EventTime.Second;

    private long _unreadable, _firstAt, _reportedAt;

    public bool HasGivenFlows { get; set; }

    public long Count { get; private set; }

    public string? Cause { get; private set; }

    /// <summary>When something without a flow last came.</summary>
    public long LastAt { get; private set; }

    public void End()
    {
        HasGivenFlows = true;
        Count = 0;
    }

    public void Add(in InputYield yield, long now)
    {
        if (Count == 0)
        {
            _firstAt = now;
            _unreadable = 0;
            Cause = null;
        }

        Count += yield.Count;
        _unreadable += yield.IsUnreadable ? yield.Count : 0;
        Cause = yield.IsUnreadable ? yield.Cause : Cause ?? yield.Cause;
        LastAt = now;
    }

    /// <summary>
    /// What has given flows is allowed a long run of other messages. After one report the grace is a minute, so that a quiet
    /// sender with many bad lines does not fill the log.
    /// </summary>
    public bool IsTooLong(InputKind kind, long now)
    {
        long grace = _reportedAt > 0 && _firstAt > _reportedAt ? EventTime.Minute : Grace;
        int least = HasGivenFlows ? kind.LeastAfterFlows : kind.Least;
        bool isTooLong = Count >= least
            && (LastAt - _firstAt >= kind.Patience || (now - _firstAt >= grace && (!HasGivenFlows || _unreadable >= least)));
        if (isTooLong)
            _reportedAt = now;
        return isTooLong;
    }
}
