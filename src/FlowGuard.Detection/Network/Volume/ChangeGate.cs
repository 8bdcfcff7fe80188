using FlowGuard.Detection.State;
using FlowGuard.Statistics.Seasonal;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>What to do about the episode under way.</summary>
internal enum Ruling
{
    Wait,
    Report,

    /// <summary>Take it for part of a cycle that is not known yet.</summary>
    Dismiss,
}

/// <summary>
/// Decides which of one quantity's episodes are worth an alert: those that are large and last. Until the week has been
/// seen they must be sudden too, since the first morning, evening and Monday are changes as well.
/// </summary>
internal sealed class ChangeGate(Quantity quantity) : IArchived
{
    // The smallest change in a bin that anyone wants to hear of.
    private static readonly Amount LeastSurge = new(100, 10_000, 10_000_000, 100);
    private static readonly Amount LeastDrop = new(30, 10_000, 10_000_000, Unanswered: double.PositiveInfinity);

    // A change of fewer sampled packets than this may be chance.
    private const double LeastSamples = 50;

    // The least ratios to the expected value.
    private const double SurgeRatio = 2, DropRatio = 3;

    // Bins in a row. A drop must outlast a feed that is going down.
    private const int SurgeBins = 3, DropBins = 4;

    // A surge this many times the busiest normal level does not have to last.
    private const double Overwhelming = 30;

    // A sudden change has this ratio to the median of the recent bins, most of which came before it.
    private const double Suddenness = 2;
    private const int RecentBins = 15;

    // An episode that has not become sudden and large in this many bins will not.
    private const int Patience = 6;

    private readonly double[] _recent = new double[RecentBins];
    private double _busiest;

    // Counts of bins: far above and far below the forecast in a row, in the episode, and near the forecast since a gap.
    private int _high, _low, _inEpisode, _running;
    private bool _reported;

    /// <summary>Takes a bin that the detector has just seen.</summary>
    public Ruling Judge(double value, SeasonalDetector detector, FeedHealth feed)
    {
        double expected = Math.Max(0, detector.Expected), change = Math.Abs(value - expected);
        bool sure = quantity == Quantity.Bytes || change >= LeastSamples * (feed.SamplingRate - 1);

        // At a time of day that is new, what was normal at any other time is normal.
        bool high = value > SurgeRatio * expected && (detector.Cycle != Cycle.Level || value > _busiest);

        // A log opens with a few flows that began long before it, so only what has been seen running can be said to drop.
        bool low = value * DropRatio < expected && _running == DropBins && !feed.Lags;
        _high = sure && high && change >= LeastSurge[quantity] ? _high + 1 : 0;
        _low = sure && low && change >= LeastDrop[quantity] ? _low + 1 : 0;
        Array.Copy(_recent, 0, _recent, 1, RecentBins - 1);
        _recent[0] = value;
        if (detector.Episode is not { } episode)
        {
            (_busiest, _inEpisode, _reported) = (Math.Max(_busiest, expected), 0, false);
            _running = Math.Min(DropBins, _running + (value * DropRatio >= expected ? 1 : 0));
            return Ruling.Wait;
        }

        bool trusted = _reported || detector.Cycle == Cycle.Weekly;
        bool overwhelming = _high > 0 && value > Overwhelming * Math.Max(_busiest, LeastSurge[quantity]);
        bool lasting = episode.Surge ? _high >= SurgeBins || overwhelming : _low >= DropBins;
        if (lasting && (trusted || IsSudden(episode.Surge)))
        {
            _reported = true;
            return Ruling.Report;
        }

        return ++_inEpisode >= Patience && !trusted && _high + _low is 0 or > DropBins ? Ruling.Dismiss : Ruling.Wait;
    }

    /// <summary>A bin was not judged.</summary>
    public void Skip() => (_high, _low) = (0, 0);

    public void Interrupt() => (_high, _low, _inEpisode, _running, _reported) = (0, 0, 0, 0, false);

    public void Transfer(Archive archive)
    {
        if (archive.Pass(_recent.Length) != _recent.Length)
            throw new InvalidDataException("The state was saved with other settings.");
        archive.Values(_recent.AsSpan());
        archive.Value(ref _busiest);
        archive.Value(ref _high);
        archive.Value(ref _low);
        archive.Value(ref _inEpisode);
        archive.Value(ref _running);
        archive.Value(ref _reported);
    }

    private bool IsSudden(bool surge)
    {
        double before = _recent.Order().ElementAt(RecentBins / 2);
        return _recent.Take(Math.Min(_high + _low, SurgeBins))
            .All(value => surge ? value > Suddenness * before : value * Suddenness < before);
    }
}
