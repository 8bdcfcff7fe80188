using System.Runtime.CompilerServices;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Tests.Reading;

public sealed class OrderedPipelineTests
{
    private const int Blocks = 2000, Never = -1;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(8)]
    public void Blocks_are_finished_once_each_in_their_order(int threads)
    {
        List<int> finished = [];
        Run(threads, finished);
        Assert.Equal(Enumerable.Range(0, Blocks), finished);
    }

    [Theory]
    [InlineData(500, Never, Never, "read 500")]
    [InlineData(501, 500, Never, "work 500")]
    [InlineData(502, 501, 500, "finish 500")]
    public void The_earliest_blocks_failure_is_thrown_after_all_before_it(int read, int work, int finish, string failure)
    {
        List<int> finished = [];
        Assert.Equal(failure, Assert.Throws<IOException>(() => Run(4, finished, read, work, finish)).Message);
        Assert.Equal(Enumerable.Range(0, 500), finished);
    }

    [Fact]
    public void Several_blocks_are_worked_on_at_once()
    {
        using var meeting = new Barrier(3);
        int next = 0, met = 0;
        new OrderedPipeline<StrongBox<int>>(
            threads: 3,
            create: () => new(),
            read: block => (block.Value = next++) < 4,
            work: block => Interlocked.Add(ref met, block.Value > 0 && meeting.SignalAndWait(TimeSpan.FromMinutes(1)) ? 1 : 0),
            finish: _ => { }).Run();
        Assert.Equal(3, met);
    }

    private static void Run(int threads, List<int> finished, int badRead = Never, int badWork = Never, int badFinish = Never)
    {
        int next = 0;
        new OrderedPipeline<StrongBox<int>>(
            threads,
            create: () => new(),
            read: block => (block.Value = Pass("read", next++, badRead)) < Blocks,
            work: block => Thread.SpinWait(Pass("work", block.Value, badWork) % 7 * 50),
            finish: block => finished.Add(Pass("finish", block.Value, badFinish))).Run();

        static int Pass(string stage, int block, int bad) => block == bad ? throw new IOException($"{stage} {block}") : block;
    }
}
