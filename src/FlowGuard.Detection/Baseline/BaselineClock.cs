using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>How old the baseline is, in minutes of observed traffic, and which of its parts are still learning.</summary>
internal sealed class BaselineClock(DetectionOptions options) : IArchived
{
    /// <summary>Peaks fade, so that however old a baseline is, it speaks for about this long.</summary>
    public const int MemoryMinutes = 14 * MinutesInDay;

    private const int MinutesInDay = 24 * 60, EpisodeMinutes = 20;

    private int _now, _streamsSince, _streamsLearnUntil;
    private bool _isLearning = true;

    public int Now => _now;

    /// <summary>The age of the streams' part, which in a baseline of format 1 began later.</summary>
    public int StreamsAge => _now - _streamsSince;

    public bool AreCountsLearning => _isLearning;

    public bool AreStreamsLearning => _isLearning || _now < _streamsLearnUntil;

    /// <summary>How long after a count's peak another is an episode of its own. A short baseline has shorter ones.</summary>
    public int Episode => Math.Clamp(_now / 2, 1, EpisodeMinutes);

    /// <summary>
    /// How long something new must have stopped growing before it is learned. A young baseline has more to learn.
    /// </summary>
    public int Probation => (int)Math.Min(options.AcceptAfter.TotalMinutes, Math.Max(2 * EpisodeMinutes, _now / 2));

    public bool IsLearning(Measure measure) => measure.IsOfStreams ? AreStreamsLearning : _isLearning;

    /// <summary>The days of traffic that a measure's peaks come from.</summary>
    public double Days(Measure measure) =>
        (double)Math.Clamp(measure.IsOfStreams ? StreamsAge : _now, 10, MemoryMinutes) / MinutesInDay;

    public void Advance(long age, bool isLearning) => (_now, _isLearning) = ((int)(age / EventTime.Minute), isLearning);

    public void FinishLearning() => _isLearning = false;

    /// <summary>Goes on from a baseline of format 1, whose streams start to learn now.</summary>
    public void StartStreams(int now)
    {
        (_now, _streamsSince, _isLearning) = (now, now, false);
        _streamsLearnUntil = now + (int)Math.Min(options.Learning.TotalMinutes, MemoryMinutes);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _now);
        archive.Value(ref _streamsSince);
        archive.Value(ref _streamsLearnUntil);
        archive.Value(ref _isLearning);
    }
}
