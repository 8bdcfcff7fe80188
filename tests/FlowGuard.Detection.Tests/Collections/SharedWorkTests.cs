using FlowGuard.Detection.Collections;

namespace FlowGuard.Detection.Tests.Collections;

public class SharedWorkTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public async Task EachPartIsDoneOnceBeforeTheLoopReturns(int helpers)
    {
        var work = new SharedWork { Helpers = helpers };
        Task loops = Task.Run(() =>
        {
            for (int loop = 0; loop < 2000; loop++)
            {
                int[] done = new int[loop % 17];
                work.For(done.Length, part => Interlocked.Increment(ref done[part]));
                Assert.All(done, times => Assert.Equal(1, times));
            }
        }, TestContext.Current.CancellationToken);

        while (!loops.IsCompleted)
            work.TryHelp();

        await loops;
        Assert.False(work.TryHelp());
    }

    [Fact]
    public void AHelpersFailureIsThrownByTheLoop()
    {
        var work = new SharedWork { Helpers = 0 };
        bool hasHelped = false;

        Assert.Throws<InvalidDataException>(() => work.For(2, part =>
        {
            if (part == 1)
                throw new InvalidDataException();
            var helper = new Thread(() => hasHelped = work.TryHelp());
            helper.Start();
            helper.Join();
        }));

        Assert.True(hasHelped);
    }
}
