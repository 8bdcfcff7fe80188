using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Steps;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Windows;

/// <summary>The robust Hoeffding tests, Markov and model-free, on sliding windows of the whole network's flows.</summary>
internal sealed class WindowDetector(DetectorContext context) : IDetector
{
    // A change at the usual pace must outlast any one hop, which stays in the window for four slides.
    private const int SlidesToConfirm = 3;

    // In the order of HoeffdingTest.
    private static readonly string[] Names = [DetectorNames.Markov, DetectorNames.Histogram];
    private readonly bool[] _enabled = Array.ConvertAll(Names, context.Options.IsEnabled);
    private readonly double[] _statistics = new double[Names.Length];
    private readonly SlidingWindow _window = new(context.Options.Windows);
    private readonly WindowLearner _learner = new(context);
    private long _onset;
    private int _suspectSlides, _calmSlides;
    private bool _alarmed;

    public string Name => "windows";

    private bool IsOff => !_enabled[0] && !_enabled[1];

    public void Observe(Step step, List<Finding> findings)
    {
        if (IsOff || !_window.Add(step, out Stretch? left))
            return;
        if (left is not null)
            _learner.Learn(left);
        if (step.Learning)
            return;
        if (_suspectSlides == 0)
            _learner.FitIfDue();
        if (_learner.Baseline is WindowBaseline baseline && _window.IsFull)
            Test(baseline, step, findings);
    }

    public void FinishLearning()
    {
        _learner.FitIfDue();
        if (_learner.Baseline is null && !IsOff)
            context.Notice("The window tests have too few flows to learn from; they keep learning, and start once they have enough.");
    }

    public void Interrupt()
    {
        _window.Clear();
        _learner.ForgetRecent();
        Array.Clear(_statistics);
        Calm();
    }

    public void Save(BinaryWriter writer)
    {
        _window.Save(writer);
        _learner.Save(writer);
        writer.Write(_onset);
        writer.Write(_suspectSlides);
        writer.Write(_calmSlides);
        writer.Write(_alarmed);
    }

    public void Load(BinaryReader reader)
    {
        _window.Load(reader);
        _learner.Load(reader);
        (_onset, _suspectSlides, _calmSlides, _alarmed) = (reader.ReadInt64(), reader.ReadInt32(), reader.ReadInt32(), reader.ReadBoolean());
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(_learner.Size);
        foreach (HoeffdingTest test in LawSet.Tests)
        {
            if (_enabled[(int)test] && _learner.Baseline is WindowBaseline baseline)
                readings.Add(new Reading(ReadingKind.Statistic, Names[(int)test], _statistics[(int)test], High: baseline.Threshold(test)));
        }
    }

    public IEnumerable<BaselineSection> Describe() =>
        _learner.Baseline?.Describe() ?? [new("Traffic mixes (laws)", [IsOff ? "Switched off." : "Too few flows to learn from so far."])];

    private void Test(WindowBaseline baseline, in Step step, List<Finding> findings)
    {
        TransitionCounts counts = _window.Count(baseline.Alphabet);
        Verdict markov = Judge(HoeffdingTest.Markov, baseline, counts), histogram = Judge(HoeffdingTest.ModelFree, baseline, counts);
        Verdict? lead = Fires(histogram) ? histogram : Fires(markov) ? markov : null;
        bool filtered = context.Options.Windows.Threshold == WindowThreshold.Calibrated;
        bool certain = lead is not null && (_alarmed || !filtered || ActivityFilter.HasLastingBurst(_window, _learner.DoubtfulRate));
        if (lead is null || !(certain || ActivityFilter.KeptPace(_window, _learner.RecentRate, histogram.ChangedShare)))
        {
            if (!_alarmed || ++_calmSlides == SlidingWindow.HopsInWindow)
                Calm();
            return;
        }

        _calmSlides = 0;
        if (_suspectSlides++ == 0)
            _onset = _window.Hops.FirstOrDefault(hop => ActivityFilter.IsBurst(hop.Stretch, _learner.DoubtfulRate), _window.Hops[^2]).Stretch.Start;
        if (!step.Shielded && step.End - _onset >= EventTime.From(context.Options.AcceptAfter))
        {
            Accept();
            return;
        }

        _window.Withhold();
        _alarmed = certain || _suspectSlides >= SlidesToConfirm;
        if (!_alarmed)
            return;

        // Where the mix changed, the order changes with it, and the mix is the better guide to who did it.
        Finding finding = new Refinement(_window, baseline, histogram.IsOver ? histogram : markov)
            .ToFinding(Names[(int)lead.Test], _onset, _learner.RecentRate);
        foreach (Verdict verdict in (Verdict[])[histogram, markov])
        {
            if (Fires(verdict))
                findings.Add(finding with { Detector = Names[(int)verdict.Test], Statistic = verdict.Statistic, Threshold = verdict.Threshold });
        }
    }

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
            _learner.Learn(hop.Stretch);
        _window.Withhold();
        Calm();
    }

    private void Calm() => (_suspectSlides, _calmSlides, _alarmed) = (0, 0, false);
}
