using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// All that is fitted to a history: the alphabet, the laws and the thresholds. The same history gives the same fit.
/// </summary>
internal sealed class WindowBaseline
{
    public const int FewestWindows = 6;
    private const int FewestSymbols = 3, MostSymbols = 12, ClusteredFlows = 4096;
    private readonly WindowOptions _options;
    private readonly FlowCode[] _sample;
    private readonly LawSet _laws;
    private readonly double[] _thresholds;
    private readonly int _windows;
    private readonly long _windowLength;

    public WindowBaseline(WindowHistory history, DetectorContext context)
    {
        _options = context.Options.Windows;
        UsualUnansweredRate = ActivityFilter.UsualUnansweredRate(history.Windows);
        List<int> calm = [.. Enumerable.Range(0, history.Windows.Count)
            .Where(i => !ActivityFilter.IsBurst(history.Windows[i], UsualUnansweredRate))];
        WindowSample[] windows = [.. calm.Select(i => history.Windows[i])];
        (_windows, _windowLength) = (windows.Length, windows.Sum(window => window.Length) / windows.Length);
        _sample = Sample(windows);

        // A window should hold at least N² flows (the paper's section V-D).
        int symbols = _options.Symbols
            ?? Math.Clamp((int)Math.Sqrt(windows.Average(window => window.Sampled)), FewestSymbols, MostSymbols);
        Alphabet = _options.Alphabet == WindowAlphabet.Paper
            ? new PaperAlphabet(_sample, _options)
            : new FeatureAlphabet(_sample, symbols);
        _laws = new LawSet(history, [.. history.Windows.Select(window => window.Count(Alphabet))], calm, Estimate);

        // Windows that overlap raise one alarm together, so the budget is spread over whole windows.
        double beta = _options.FalseAlarmProbability
            ?? Math.Clamp(context.FalseAlarmsPerDay / LawSet.Tests.Length * _windowLength / EventTime.Day, 1e-9, 0.1);
        _thresholds = [.. LawSet.Tests.Select(test => FindThreshold(test, beta))];
        SourceThreshold = Thresholds.ClosedForm(HoeffdingTest.ModelFree, Alphabet.Size, beta);
        (LargeSize, LongDuration) = (ThreeSigma(code => code.Size), ThreeSigma(code => code.Duration));
    }

    public IAlphabet Alphabet { get; }

    public Law[] Laws => _laws.Laws;

    /// <summary>Whether there were too few windows to know their spread.</summary>
    public bool IsThin => _windows < FewestWindows;

    /// <summary>The χ² threshold of the model-free test, for one source.</summary>
    public double SourceThreshold { get; }

    /// <summary>Flows a second that are not known to be answered, at the site's busier times.</summary>
    public double UsualUnansweredRate { get; }

    /// <summary>Three standard deviations above the mean <see cref="FlowCode.Size"/>.</summary>
    public double LargeSize { get; }

    /// <summary>Three standard deviations above the mean <see cref="FlowCode.Duration"/>.</summary>
    public double LongDuration { get; }

    public double Threshold(HoeffdingTest test) => _thresholds[(int)test];

    public Law Estimate(TransitionCounts counts) =>
        _options.Epsilon is double epsilon ? Law.WithFloor(counts, epsilon) : Law.WithPrior(counts);

    public IEnumerable<BaselineSection> Describe()
    {
        ILookup<int, FlowCode> members = _sample.ToLookup(Alphabet.SymbolOf);
        yield return new("Flow types (symbols)",
        [
            .. Enumerable.Range(0, Alphabet.Size).Select(symbol => $"{symbol + 1}: {FlowWords.Describe([.. members[symbol]])}, "
                + $"{(double)members[symbol].Count() / _sample.Length:0%}"),
        ]);
        yield return new("Traffic mixes (laws)",
        [
            .. _laws.Descriptions.Select((law, i) => $"{law.Name}: fits {law.Share:0%} of the windows; most common are "
                + string.Join(", ", Laws[i].Shares.ToArray().Index().OrderByDescending(share => share.Item).Take(3)
                    .Select(share => $"type {share.Index + 1} ({share.Item:0%})"))),
            $"Learned from {_windows} windows of about {Words.Span(_windowLength)}. Thresholds for 2nD: "
                + $"markov {Threshold(HoeffdingTest.Markov):0}, histogram {Threshold(HoeffdingTest.ModelFree):0}.",
        ]);
    }

    private static FlowCode[] Sample(WindowSample[] windows)
    {
        int stride = 1 + (windows.Sum(window => window.Sampled) / ClusteredFlows);
        List<FlowCode> sample = [];
        foreach (WindowSample window in windows)
        {
            for (int i = 1; i < window.Pairs.Length; i += 2 * stride)
                sample.Add(window.Pairs[i]);
        }

        return [.. sample];
    }

    private double ThreeSigma(Func<FlowCode, float> feature)
    {
        (double sum, double squares) = (0, 0);
        foreach (FlowCode code in _sample)
            (sum, squares) = (sum + feature(code), squares + (feature(code) * feature(code)));
        double mean = sum / _sample.Length;
        return mean + (3 * Math.Sqrt(Math.Max(0, (squares / _sample.Length) - (mean * mean))));
    }

    private double FindThreshold(HoeffdingTest test, double beta)
    {
        double closedForm = Thresholds.ClosedForm(test, Alphabet.Size, beta);
        int samples = (int)Math.Clamp(10 / beta, 1000, 20_000);
        return _options.Threshold switch
        {
            WindowThreshold.Calibrated => HeldOutCalibration.Threshold(_laws.HeldOut(test), closedForm, beta),
            WindowThreshold.Sanov => Thresholds.Sanov(beta),
            _ when test == HoeffdingTest.ModelFree => closedForm,
            WindowThreshold.Gaussian => Thresholds.Gaussian(Laws[0], beta, samples, new Random(1)),
            WindowThreshold.Eigenvalue => Thresholds.Eigenvalue(Laws[0], beta, samples, new Random(1)),
            WindowThreshold.RobustPaper => Thresholds.RobustPaper(Laws, beta, samples, new Random(1)),
            WindowThreshold.RobustSafe => Thresholds.RobustSafe(Laws, beta, samples, new Random(1)),
            _ => closedForm,
        };
    }
}
