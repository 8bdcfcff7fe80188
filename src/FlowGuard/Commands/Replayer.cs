using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Sorting;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>Drives an engine over inputs that end, for replay and train.</summary>
internal static class Replayer
{
    public const long ShortestLearning = 5 * EventTime.Second;

    /// <summary>An engine whose steps are short enough that the given time holds at least thirty of them.</summary>
    public static Engine Learner(DetectionOptions options, long learning) => new(options, StepFor(learning));

    /// <exception cref="InputException">There is too little to learn from.</exception>
    public static void RequireEnough(SortedFlows flows, long learning, string inputs)
    {
        if (flows.Count < LearningPeriod.FewestFlows || learning < ShortestLearning)
            throw TooLittle(flows, inputs);
    }

    /// <summary>The time before which a learner treats flows alike, however long the input turns out to be.</summary>
    /// <param name="read">What has been read of the input.</param>
    /// <param name="learningOf">The time to learn for, which does not fall as the time that the input covers grows.</param>
    public static long SettledBefore(InputExtent read, Func<long, long> learningOf)
    {
        (long least, long most) = (learningOf(read.ActiveSpan), learningOf(long.MaxValue));
        if (least == most)
            return long.MaxValue;
        return StepFor(least) == StepFor(most) ? read.First + least - StepFor(most) : 0;
    }

    /// <summary>The failure of an engine that has had all the flows, and has not learned enough.</summary>
    public static InputException TooLittle(Engine engine, SortedFlows flows, string inputs) =>
        engine.FlowUse is (var learned, _, > 0 and var excused)
            ? new($"{inputs}: too little data to learn from: maintenance windows cover {Words.Count(excused, "flow")} and leave "
                + $"{Words.Count(learned)}; give more traffic, or narrow Detection:Maintenance")
            : TooLittle(flows, inputs);

    /// <summary>Why "no incidents" would say little: maintenance hid flows, or under a tenth was judged. Else null.</summary>
    public static string? Unjudged(Engine engine)
    {
        (long learned, long judged, long excused) = engine.FlowUse;
        learned -= engine.FlowsJudgedByLibrary;
        judged += engine.FlowsJudgedByLibrary;
        if (excused == 0 && 10 * judged >= learned + judged)
            return null;
        List<string> causes = [];
        if (excused > 0)
            causes.Add($"{Words.Count(excused, "flow")} fell in maintenance windows");
        if (learned > 0)
            causes.Add($"{Words.Count(learned, "flow")} went to learning");
        return $"{(judged == 0 ? "Nothing was judged" : $"Judged only {Words.Count(judged, "flow")}")}: "
            + $"{string.Join(", and ", causes)}.";
    }

    /// <summary>Says what a replay judged, and by what; null where it judged nothing.</summary>
    public static string? Basis(Engine engine, string? model)
    {
        (long early, long judged) = (engine.FlowsJudgedByLibrary, engine.FlowUse.Judged);
        string alone = $"{Words.Count(early, "flow")} by the library alone";
        return early + judged == 0 ? null
            : model is not null ? $"Judged {Words.Count(judged, "flow")} against the baseline in {Path.GetFileName(model)}."
            : judged == 0 ? $"Learned no baseline, and judged {alone}."
            : $"Judged the first {alone}, and {Words.Count(judged)} more against what was learned.";
    }

    /// <summary>Feeds the flows that are left, up to a cancellation, closes what is open, and returns the total fed.</summary>
    public static long Run(string task, Engine engine, SortedFlows flows, CancellationToken cancellation)
    {
        engine.Noticed += Screen.Say;
        using ProgressBar? bar = ProgressBar.Start(task, flows);
        flows.MergesAhead = Environment.ProcessorCount > 2;
        engine.Replay(() => cancellation.IsCancellationRequested ? [] : flows.Next());
        engine.Finish();
        return flows.Taken;
    }

    private static long StepFor(long learning) => Math.Max(
        EventTime.Second,
        Array.Find([Engine.DefaultStepLength, 5 * EventTime.Second, 2 * EventTime.Second], length => learning >= 30 * length));

    private static InputException TooLittle(SortedFlows flows, string inputs) => new(
        $"{inputs}: too little data to learn from ({Words.Count(flows.Count, "flow")} in {Words.Span(flows.ActiveSpan)}); "
        + "give more traffic, or replay with a --model trained on other traffic");
}
