using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Learns normal traffic and reports departures from it. A detector has no I/O, wall clock or unseeded randomness,
/// and bounded memory however long it learns. Once loaded, it goes on exactly as the saved one would.
/// </summary>
internal interface IDetector : IArchived
{
    /// <summary>Names the detector's section in a saved state.</summary>
    string Name { get; }

    /// <summary>The version of what is saved. Every earlier one loads too, as <see cref="Archive.Version"/> tells.</summary>
    int Version => 1;

    /// <summary>
    /// Takes the next step, which may be empty, on any thread. Findings are repeated for as long as their cause lasts.
    /// </summary>
    void Observe(Step step, List<Finding> findings);

    /// <summary>Called once, after the last step of the learning period.</summary>
    void FinishLearning();

    /// <summary>
    /// The next step does not follow the last one, and may even be earlier: a long gap, or a model put to use.
    /// Forgets running statistics and keeps the baseline.
    /// </summary>
    void Interrupt();

    /// <summary>Adds the current values for metrics and charts.</summary>
    void Read(List<Reading> readings);

    /// <summary>Says in words what has been learned.</summary>
    IEnumerable<BaselineSection> Describe();
}
