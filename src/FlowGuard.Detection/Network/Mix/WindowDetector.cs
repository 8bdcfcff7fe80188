using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>The robust Hoeffding tests, Markov and model-free, on sliding windows of the whole network's flows.</summary>
internal sealed class WindowDetector(DetectorContext context) : IDetector
{
    // A change at the usual pace must outlast any one hop, which stays in the window for four slides.
    private const int SlidesToConfirm = SlidingWindow.HopsInWindow + 1;

    // A change in one source must last for three windows side by side, unless the whole window's test sees it too.
    private const int SlidesToConfirmSource = (2 * SlidingWindow.HopsInWindow) + 1, SlidesToConfirmBoth = 3;

    // How far D must pass its threshold where no one host changed. The daily drift of flow sizes stays below this.
    private const double LeastSharedDivergence = 0.25;

    // Twice the mean of the model-free statistic, for each symbol.
    private const double LeastMisfit = 2;

    // In the order of HoeffdingTest.
    private static readonly string[] Names = [DetectorNames.Markov, DetectorNames.Histogram];
    private readonly bool[] _enabled = Array.ConvertAll(Names, context.Options.IsEnabled);
    private readonly double[] _statistics = new double[Names.Length];
    private readonly SlidingWindow _window = new(context.Options.Windows.Length);
    private readonly WindowLearner _learner = new(context);
    private readonly Suspicion _suspicion = new();

    public string Name => "windows";

    private bool IsOff => !_enabled[0] && !_enabled[1];

    public void Observe(Step step, List<Finding> findings)
    {
        if (IsOff || !_window.Add(step, out WindowSample? left))
            return;
        if (left is not null)
            _learner.Learn(left);
        if (step.Learning)
            return;
        if (!_suspicion.IsActive)
            _learner.FitIfDue();
        if (_learner.Baseline is WindowBaseline baseline)
            Test(baseline, step, findings);
    }

    public void FinishLearning()
    {
        if (IsOff)
            return;
        _learner.FitIfDue();
        if (_learner.Baseline is null)
            _learner.FitThin(_window.Drain());
        if (_learner.Baseline is not { IsThin: false })
            context.Notice("The window tests have few flows to learn from, so at first they report only bursts of failures.");
    }

    public void Interrupt()
    {
        _window.Clear();
        _learner.ForgetRecent();
        Array.Clear(_statistics);
        _suspicion.Clear();
    }

    public void Transfer(Archive archive)
    {
        _window.Transfer(archive);
        _learner.Transfer(archive);
        _suspicion.Transfer(archive);
        archive.Values(_statistics.AsSpan());
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(_learner.Size);
        foreach (HoeffdingTest test in LawSet.Tests)
        {
            if (_enabled[(int)test] && _learner.Baseline is WindowBaseline baseline)
                readings.Add(
                    new Reading(ReadingKind.Statistic, Names[(int)test], _statistics[(int)test], High: baseline.Threshold(test)));
        }
    }

    public IEnumerable<BaselineSection> Describe() =>
        _learner.Baseline?.Describe()
            ?? [new("Traffic mixes (laws)", [IsOff ? "Switched off." : "Too few flows to learn from so far."])];

    private void Test(WindowBaseline baseline, in Step step, List<Finding> findings)
    {
        TransitionCounts counts = _window.Count(baseline.Alphabet);
        Verdict markov = Judge(HoeffdingTest.Markov, baseline, counts);
        Verdict histogram = Judge(HoeffdingTest.ModelFree, baseline, counts);
        if (Flag(baseline, markov, ref histogram) is not (Refinement evidence, int slidesToConfirm))
        {
            _suspicion.Ease();
            return;
        }

        _suspicion.Raise(evidence, slidesToConfirm);
        if (!step.InMaintenance && step.End - _suspicion.Onset >= EventTime.From(context.Options.AcceptAfter))
        {
            Accept();
            return;
        }

        _window.Withhold();
        if (!_suspicion.IsAlarm)
            return;
        double usualRate = ActivityFilter.Pace(_learner.Recent);
        foreach (Verdict verdict in (Verdict[])[histogram, markov])
        {
            if (Fires(verdict))
                findings.Add(evidence.ToFinding(Names[(int)verdict.Test], verdict, _suspicion.Onset, usualRate));
        }
    }

    // The evidence of a window that counts towards an alarm, and how many such windows an alarm takes.
    private (Refinement Evidence, int SlidesToConfirm)? Flag(WindowBaseline baseline, Verdict markov, ref Verdict histogram)
    {
        // Where the mix changed, the order changes with it, and the mix is the better guide to who did it.
        Verdict guide = markov.IsOver && !histogram.IsOver ? markov : histogram;
        bool over = Fires(markov) || Fires(histogram);
        if (context.Options.Windows.Threshold != WindowThreshold.Calibrated)
            return over && _window.IsFull ? (new Refinement(_window, baseline, guide), 1) : null;
        if (over && ActivityFilter.HasFailures(_window, _learner.UnansweredRate))
            return (new Refinement(_window, baseline, guide), 1);

        // Most windows fit the recent law well, and are spared the tests of their sources.
        double misfit = new Divergence(histogram.Counts, histogram.Test).From(_learner.Laws[^1]);
        if (!over && misfit < LeastMisfit * baseline.Alphabet.Size)
            return null;
        if (baseline.IsThin || !_window.IsFull || !ActivityFilter.KeptPace(_window, _learner.Recent, histogram.ChangedShare))
            return null;
        if (SteadySource.FindChanged(_learner.SteadySources, _window, baseline) is Verdict own && Fires(own))
        {
            histogram = own;
            return (new Refinement(_window, baseline, own), over ? SlidesToConfirmBoth : SlidesToConfirmSource);
        }

        if (!IsLarge(markov) && !IsLarge(histogram))
            return null;

        // One host that starts work as others stop keeps the network's pace by chance.
        var evidence = new Refinement(_window, baseline, guide);
        bool byChance = evidence.SourceKey is int source
            && !ActivityFilter.HasShare(_window.Join(), source, ActivityFilter.UsualShare(source, _learner.Recent));
        return byChance ? null : (evidence, SlidesToConfirm);
    }

    private bool IsLarge(Verdict verdict) =>
        Fires(verdict) && verdict.Statistic - verdict.Threshold > 2 * verdict.Counts.Total * LeastSharedDivergence;

    private bool Fires(Verdict verdict) => verdict.IsOver && _enabled[(int)verdict.Test];

    private Verdict Judge(HoeffdingTest test, WindowBaseline baseline, TransitionCounts counts)
    {
        (double statistic, int law) = new Divergence(counts, test).FromNearest(_learner.Laws);
        _statistics[(int)test] = statistic;
        return new Verdict(test, counts, _learner.Laws[law], statistic, baseline.Threshold(test));
    }

    // The window becomes the recent law, and what follows joins the history.
    private void Accept()
    {
        _learner.ForgetRecent();
        foreach (Hop hop in _window.Hops)
            _learner.Learn(hop.WindowSample);
        _window.Withhold();
        _suspicion.Clear();
    }
}
