using FlowGuard.Checkpoints;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Sorting;

namespace FlowGuard.Commands;

/// <summary>
/// Makes a replay's engine, and a second one where the first had a head start on input that was out of order. Without a model
/// or --train it learns for the time in the settings, or for the first half of an input too short for that. An input
/// too short to learn from at all is judged by the library alone.
/// </summary>
internal sealed class ReplayEngines(DetectionOptions options, string? model, bool isLearningSet)
{
    // A model that comes through a pipe cannot be read a second time.
    private readonly bool _isModelAFile =
        File.Exists(model) && (File.ResolveLinkTarget(model, returnFinalTarget: true) ?? new FileInfo(model))
            is FileInfo { Exists: true, Length: > 0 };

    // Loaded at once, so that a bad model is refused before the input is read.
    private Engine? _loaded = model is null ? null : ModelFile.Load(model, options);

    /// <summary>The time before which flows can be fed, whatever the rest of the input covers.</summary>
    public long SettledBefore(InputExtent read) =>
        model is null ? Replayer.SettledBefore(read, LearningOf) : _isModelAFile ? long.MaxValue : 0;

    /// <summary>An engine for an input that covers at least this time.</summary>
    public Engine Create(long span) => model is null
        ? Replayer.Learner(options, LearningOf(span))
        : Interlocked.Exchange(ref _loaded, null) ?? ModelFile.Load(model, options);

    /// <summary>Sets an engine's learning, once the time that the whole input covers is known.</summary>
    public void FitLearning(Engine engine, long span)
    {
        if (model is null)
            engine.LearnFor(LearningOf(span) < Replayer.ShortestLearning ? long.MaxValue : LearningOf(span));
    }

    private long LearningOf(long span) => Math.Min(EventTime.From(options.Learning), isLearningSet ? long.MaxValue : span / 2);
}
