using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Steps;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Commands;

/// <summary>Drives an engine over inputs that end, for replay and train.</summary>
internal static class Replayer
{
    private const long ShortestLearning = 5 * EventTime.Second;

    /// <summary>An engine whose steps are short enough that the given time holds at least thirty of them.</summary>
    /// <exception cref="InputException">There is too little to learn from.</exception>
    public static Engine Learner(DetectionOptions options, SortedFlows flows, long learning, string inputs)
    {
        if (flows.Count < LearningPeriod.FewestFlows || learning < ShortestLearning)
            throw TooLittle(flows, inputs);
        long step = Array.Find([Engine.DefaultStepLength, 5 * EventTime.Second, 2 * EventTime.Second], length => learning >= 30 * length);
        return new Engine(options, Math.Max(step, EventTime.Second));
    }

    public static InputException TooLittle(SortedFlows flows, string inputs) => new(
        $"{inputs}: too little data to learn from ({Words.Count(flows.Count, "flow")} in {Words.Span(flows.ActiveSpan)}); "
        + "give more traffic, or replay with a --model trained on other traffic");

    /// <summary>Feeds all the flows, or those up to a cancellation, and closes what is open.</summary>
    public static void Run(Engine engine, SortedFlows flows, CancellationToken cancellation = default)
    {
        engine.Noticed += Console.Error.WriteLine;
        while (!cancellation.IsCancellationRequested && flows.Next() is { IsEmpty: false } batch)
            engine.Replay(batch);
        engine.Finish();
    }
}
