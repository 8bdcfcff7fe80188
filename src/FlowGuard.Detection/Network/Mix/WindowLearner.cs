using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// Keeps the baseline alive. The last few clean windows form one more law, which follows gradual change, and from time to
/// time the new windows join the history and all is fitted again. Only windows are saved, since the fit follows from them.
/// </summary>
internal sealed class WindowLearner : IArchived
{
    // Five windows for each hour of a weekday and of a weekend.
    private const int HistoryWindows = 5 * WindowHistory.Slots, NewWindows = 2 * WindowHistory.Slots, RecentWindows = 4;
    private const int FewestFlowsInWindow = 16;
    private const long LongestBetweenFits = 2 * EventTime.Day;
    private readonly DetectorContext _context;
    private readonly WindowHistory _history, _new;
    private readonly List<WindowSample> _hops = [], _recent = [];
    private List<SteadySource>? _steadySources;
    private long _fittedTime, _newTime;

    public WindowLearner(DetectorContext context)
    {
        TimeZoneInfo zone = context.Options.FindTimeZone();
        (_context, _history, _new) = (context, new WindowHistory(HistoryWindows, zone), new WindowHistory(NewWindows, zone));
    }

    /// <summary>Null until there is enough to learn from.</summary>
    public WindowBaseline? Baseline { get; private set; }

    /// <summary>The baseline's laws, and last the recent one.</summary>
    public Law[] Laws { get; private set; } = [];

    /// <summary>NotAnswered flows a second, in the history or lately, whichever is more.</summary>
    public double UnansweredRate { get; private set; }

    /// <summary>The last few clean windows, oldest first.</summary>
    public IReadOnlyList<WindowSample> Recent => _recent;

    /// <summary>The sources with a large and even share of the recent windows.</summary>
    public List<SteadySource> SteadySources =>
        _steadySources ??= Baseline is null || _recent.Count < RecentWindows ? [] : SteadySource.Find(_recent, Baseline.Alphabet);

    public Reading Size => new(ReadingKind.Table, "window_history", _history.Windows.Count, High: HistoryWindows);

    public void Learn(WindowSample hop)
    {
        _hops.Add(hop);
        if (_hops.Count < SlidingWindow.HopsInWindow)
            return;
        var window = WindowSample.Join(_hops);
        _hops.Clear();
        if (window.Flows < FewestFlowsInWindow)
            return;
        Keep(window);
        _recent.Add(window);
        if (_recent.Count > RecentWindows)
            _recent.RemoveAt(0);
        FollowRecent();
    }

    /// <summary>
    /// Fits where there is enough to learn from, and either no fit yet or twice as much as the last one had.
    /// </summary>
    public void FitIfDue()
    {
        bool due = Baseline is null
            ? _history.Windows.Count >= WindowBaseline.FewestWindows
            : _newTime >= Math.Min(_fittedTime, LongestBetweenFits);
        if (due)
            Renew();
    }

    /// <summary>Fits to too few windows, made up with the given hops, so that a short capture has a baseline.</summary>
    public void FitThin(List<WindowSample> lastHops)
    {
        _hops.AddRange(lastHops);
        if (_hops.Exists(hop => hop.Flows > 0))
            Keep(WindowSample.Join(_hops));
        _hops.Clear();
        if (_history.Windows.Count > 0)
            Renew();
    }

    public void ForgetRecent()
    {
        _hops.Clear();
        _recent.Clear();
        FollowRecent();
    }

    public void Transfer(Archive archive)
    {
        if (archive.IsLoading)
        {
            Baseline = null;
            _history.Clear();
            _new.Clear();
            ForgetRecent();
        }

        // Sources take the most room, and only the paper's alphabet needs those of the past.
        bool withSources = _context.Options.Windows.Alphabet == WindowAlphabet.Paper;
        archive.Items(_history.Windows, window => WindowSample.Pass(archive, window, withSources), _history.Add);
        archive.Items(_new.Windows, window => WindowSample.Pass(archive, window, withSources), _new.Add);
        archive.List(_recent, window => WindowSample.Pass(archive, window));
        archive.List(_hops, hop => WindowSample.Pass(archive, hop));
        archive.Value(ref _fittedTime);
        archive.Value(ref _newTime);
        if (archive.Pass(Baseline is not null) && archive.IsLoading)
            Fit();
    }

    private void Keep(WindowSample window)
    {
        (Baseline is null ? _history : _new).Add(window);
        _newTime += window.Length;
    }

    private void Renew()
    {
        foreach (WindowSample window in _new.Windows)
            _history.Add(window);
        _new.Clear();
        (_fittedTime, _newTime) = (_fittedTime + _newTime, 0);
        Fit();
    }

    private void Fit()
    {
        Baseline = new WindowBaseline(_history, _context);
        FollowRecent();
    }

    private void FollowRecent()
    {
        _steadySources = null;
        if (Baseline is null)
            return;
        (Laws, UnansweredRate) = (Baseline.Laws, Baseline.UsualUnansweredRate);
        if (_recent.Count == 0)
            return;
        Laws = [.. Laws, Baseline.Estimate(WindowSample.Count(_recent, Baseline.Alphabet))];
        UnansweredRate =
            Math.Max(UnansweredRate, _recent.Sum(window => window.NotAnswered) / _recent.Sum(window => window.Seconds));
    }
}
