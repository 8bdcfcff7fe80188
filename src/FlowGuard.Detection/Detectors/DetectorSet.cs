using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Watching;
using FlowGuard.Detection.Policy;
using FlowGuard.Detection.Scoring;

namespace FlowGuard.Detection.Detectors;

/// <summary>An engine's detectors. They share nothing, so a large step is given to them side by side.</summary>
internal sealed class DetectorSet(IDetector[] detectors)
{
    // Below this, waking another thread costs more than it saves.
    private const int FlowsWorthSharing = 256;

    private readonly List<Finding>[] _own = Array.ConvertAll(detectors, _ => new List<Finding>());
    private readonly List<Finding> _findings = [];

    public IDetector[] All => detectors;

    public HostDetector Hosts { get; } = detectors.OfType<HostDetector>().Single();

    public WatchlistDetector Watchlists { get; } = detectors.OfType<WatchlistDetector>().Single();

    public PolicyDetector Policy { get; } = detectors.OfType<PolicyDetector>().Single();

    /// <summary>All but those that only follow the settings.</summary>
    public IEnumerable<IDetector> Learners => detectors.Where(detector => detector != Watchlists && detector != Policy);

    /// <summary>Returns the step's findings in the detectors' order, valid until the next call.</summary>
    public List<Finding> Observe(in Step step)
    {
        _findings.Clear();
        if (step.Flows.Length >= FlowsWorthSharing)
        {
            ObserveSideBySide(step);
            return _findings;
        }

        foreach (IDetector detector in detectors)
            detector.Observe(step, _findings);
        return _findings;
    }

    /// <summary>The host detector, which has no notice to give then, fits its models on another thread.</summary>
    public void FinishLearning()
    {
        Task hosts = Task.Run(Hosts.FinishLearning);
        foreach (IDetector detector in detectors.Where(detector => detector != Hosts))
            detector.FinishLearning();
        hosts.GetAwaiter().GetResult();
    }

    private void ObserveSideBySide(Step step)
    {
        Parallel.For(0, detectors.Length, i => detectors[i].Observe(step, _own[i]));
        foreach (List<Finding> own in _own)
        {
            _findings.AddRange(own);
            own.Clear();
        }
    }
}
