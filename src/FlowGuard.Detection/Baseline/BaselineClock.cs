using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>How old the baseline is, in minutes of observed traffic, and whether it is still learning.</summary>
internal sealed class BaselineClock(DetectionOptions options) : IArchived
{
    /// <summary>Peaks fade, so that however old a baseline is, it speaks for about this long.</summary>
    public const int MemoryMinutes = 14 * MinutesInDay;

    private const int MinutesInDay = 24 * 60, EpisodeMinutes = 20;

    private int _now, _contextSince, _catchingUpUntil;
    private bool _isLearning = true;

    public int Now => _now;

    /// <summary>For how long the context of conversations has been learned, which formats 1 to 3 did not keep.</summary>
    public int ContextAge => _now - _contextSince;

    public bool IsLearning => _isLearning;

    /// <summary>Whether a baseline of format 1 to 3 has yet to learn what the present one adds.</summary>
    public bool IsCatchingUp => _now < _catchingUpUntil;

    /// <summary>How long after a count's peak another is an episode of its own. A short baseline has shorter ones.</summary>
    public int Episode => Math.Clamp(_now / 2, 1, EpisodeMinutes);

    /// <summary>
    /// How long something new must have stopped growing before it is learned. A young baseline has more to learn.
    /// </summary>
    public int Probation => (int)Math.Min(options.AcceptAfter.TotalMinutes, Math.Max(2 * EpisodeMinutes, _now / 2));

    /// <summary>The days of traffic that peaks come from.</summary>
    public double Days => (double)Math.Clamp(_now, 10, MemoryMinutes) / MinutesInDay;

    public void Advance(long age, bool isLearning) => (_now, _isLearning) = ((int)(age / EventTime.Minute), isLearning);

    public void FinishLearning() => _isLearning = false;

    /// <summary>Goes on from a baseline of format 1 to 3, of some age.</summary>
    public void CatchUp(int now, bool isLearning)
    {
        _now = _contextSince = now;
        _isLearning = isLearning;
        _catchingUpUntil = now + (int)Math.Min(options.Learning.TotalMinutes, MemoryMinutes);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _now);
        archive.Value(ref _contextSince);
        archive.Value(ref _catchingUpUntil);
        archive.Value(ref _isLearning);
    }
}
