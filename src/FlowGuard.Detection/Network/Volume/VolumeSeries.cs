using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Seasonal;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>One quantity of the network's traffic. The seasonal detector sees the total less the largest transfers.</summary>
internal sealed class VolumeSeries : IArchived
{
    // Below this much in a bin, ratios mean little.
    private static readonly Amount Floor = new(10, 200, 100_000, 10);

    // In bins, for the typical size of the largest transfers.
    private const int Memory = 30;

    // A change that the largest transfers all but make up for is only traffic that has moved among them.
    private const double LeastRatio = 1.5;

    private readonly SeasonalDetector _detector;
    private readonly ChangeGate _gate;
    private readonly long _binLength;
    private double _setAside, _logTypicalSetAside;
    private int _bins;

    public VolumeSeries(Quantity quantity, long binLength, DetectorContext context)
    {
        (Quantity, _binLength, _gate) = (quantity, binLength, new ChangeGate(quantity));
        _detector = new SeasonalDetector(new SeasonalOptions
        {
            Step = EventTime.ToSpan(binLength),
            Floor = Floor[quantity],
            FalseAlarmsPerDay = context.FalseAlarmsPerDay,
            Zone = context.Options.FindTimeZone(),
            AcceptAfter = context.Options.AcceptAfter,
        });
    }

    public Quantity Quantity { get; }

    /// <summary>Whether the records have held this quantity.</summary>
    public bool HasData => _bins > 0;

    /// <summary>Whether the last bin was part of an episode, reported or not.</summary>
    public bool Changed => _detector.Episode is not null;

    public double Statistic => _detector.Statistic;

    public double Threshold => _detector.Threshold;

    /// <summary>The last bin's total.</summary>
    public double Observed { get; private set; }

    /// <summary>What the last bin's total was expected to be.</summary>
    public double Usual =>
        Expected + (Rest > Expected ? Math.Min(_setAside, TypicalSetAside) : Math.Max(_setAside, TypicalSetAside));

    private double Rest => Observed - _setAside;

    private double Expected => Math.Max(0, _detector.Expected);

    private double TypicalSetAside => Math.Exp(_logTypicalSetAside) - 1;

    /// <summary>Takes a complete bin, and returns the episode to report, if any.</summary>
    public Episode? Observe(long binStart, VolumeMeter meter, FeedHealth feed, bool learning)
    {
        Observed = meter.Total[Quantity];
        _setAside = Math.Min(Observed, meter.Talkers.LargestTransfers(Quantity));

        // A bin with records and no packets or bytes comes from a source that lacks the quantity.
        if (!feed.IsSound || (Observed == 0 && Quantity != Quantity.Unanswered) || (feed.Resumed && Rest < Expected))
        {
            _gate.Skip();
            return null;
        }

        Episode? episode = _detector.Observe(EventTime.ToDate(binStart).UtcDateTime, Rest, learning);
        Ruling ruling = _gate.Judge(Rest, _detector, feed);
        if (ruling == Ruling.Dismiss)
            _detector.Dismiss();
        if (!Changed)
            _logTypicalSetAside += (Math.Log(1 + _setAside) - _logTypicalSetAside) / (_bins = Math.Min(_bins + 1, Memory));
        bool showsInTotal = Math.Max(Observed, Usual) >= LeastRatio * Math.Min(Observed, Usual);
        return ruling == Ruling.Report && showsInTotal && !learning ? episode : null;
    }

    /// <summary>
    /// Per second. The band makes room for the largest transfers, so the total leaves it only where that is evidence.
    /// </summary>
    public Reading Read()
    {
        double seconds = (double)_binLength / EventTime.Second;
        (double low, double high) = _detector.Ready ? _detector.Band : (Rest, Rest);
        (low, high) = (Math.Max(0, low) + _setAside, high + _setAside);
        return new Reading(ReadingKind.Traffic, Amount.Unit(Quantity), Observed / seconds, low / seconds, high / seconds);
    }

    public string Describe()
    {
        if (!_detector.Ready)
            return $"Too little is known of the {Amount.Unit(Quantity)} to judge them";
        string basis = _detector.Cycle switch
        {
            Cycle.Weekly => "the weekly cycle",
            Cycle.Daily => "the daily cycle",
            _ => "the recent level",
        };
        double perMinute = (Expected + TypicalSetAside) * EventTime.Minute / _binLength;
        return $"About {Amount.InWords(Quantity, perMinute)} a minute when last seen, judged by {basis}";
    }

    public void Interrupt()
    {
        _detector.Interrupt();
        _gate.Interrupt();
    }

    public void Transfer(Archive archive)
    {
        archive.Part(_detector.Save, _detector.Load);
        _gate.Transfer(archive);
        Observed = archive.Pass(Observed);
        archive.Value(ref _setAside);
        archive.Value(ref _logTypicalSetAside);
        archive.Value(ref _bins);
    }
}
