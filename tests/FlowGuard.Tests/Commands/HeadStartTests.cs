using FlowGuard.Commands;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;

namespace FlowGuard.Tests.Commands;

/// <summary>Detection that begins while the input is being read reports what detection after reading does.</summary>
public sealed class HeadStartTests
{
    private const int RunSize = 200;
    private static readonly Flow[] Whole = [.. FlowReader.Read([Sample.Capture])];

    // Under two hours, so that the time to learn for is not known until the end.
    private static readonly Flow[] Sorted = [.. Whole.TakeWhile(flow => flow.Start < Whole[0].Start + (100 * EventTime.Minute))];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_input_that_is_nearly_in_order_keeps_its_head_start(bool isLearningSet)
    {
        Flow[] input = [.. Sorted.Chunk(RunSize * 3 / 2).SelectMany(chunk => chunk.Reverse())];
        Assert.Equal(Replay(Sorted, isLearningSet, expectsKept: null), Replay(input, isLearningSet, expectsKept: true));
    }

    [Fact]
    public void An_early_flow_at_the_end_makes_detection_begin_again() => Assert.Equal(
        Replay(Sorted, isLearningSet: true, expectsKept: null),
        Replay([.. Sorted[1..], Sorted[0]], isLearningSet: true, expectsKept: false));

    // With nothing expected there is no head start. Else the last runs are read once it has got as far as it is sure to.
    private static List<string> Replay(Flow[] input, bool isLearningSet, bool? expectsKept)
    {
        Assert.SkipWhen(Environment.ProcessorCount == 1, "One core takes no head start");
        var engines = new ReplayEngines(new DetectionOptions(), model: null, isLearningSet);
        using var flows = new SortedFlows(RunSize);
        using var headStart = new HeadStart(flows, expectsKept is null ? _ => 0 : engines.SettledBefore, engines.Create);
        flows.Add(input.AsSpan(..^RunSize));
        int minutes = expectsKept is null ? 0 : isLearningSet ? 75 : 30;
        int reachable = input.Count(flow => flow.Start < Sorted[0].Start + (minutes * EventTime.Minute));
        Wait.Until(() => flows.Taken >= reachable, () => $"Only {flows.Taken} flows were taken early.");
        flows.Add(input.AsSpan(^RunSize));
        flows.Complete();

        Engine? early = headStart.Finish();
        Assert.Equal(expectsKept == true, early is not null);
        Engine engine = early ?? engines.Create(flows.ActiveSpan);
        engines.FitLearning(engine, flows.ActiveSpan);
        List<string> events = [];
        headStart.Release(Note);
        engine.IncidentChanged += Note;
        Assert.Equal(input.Length, Replayer.Run("Detecting", engine, flows, CancellationToken.None));
        Assert.Contains(events, text => text.Contains(Sample.Scan));
        return [.. events, $"{engine.FlowUse}"];

        void Note(IncidentEvent change) => events.Add($"{change.Id} {change.Time} {change.Message}");
    }
}
