using System.Runtime.ExceptionServices;

namespace FlowGuard.Detection.Collections;

/// <summary>
/// A parallel loop in which a thread that would otherwise wait can take part. With <see cref="Parallel"/> that thread sleeps and
/// another is woken, which on two cores leaves one idle for much of a step.
/// </summary>
internal sealed class SharedWork
{
    private volatile Loop? _loop;

    /// <summary>How many of the pool's threads are asked to take part. Any thread may set it.</summary>
    public int Helpers { get; set; } = Environment.ProcessorCount - 1;

    /// <summary>Returns once the work has been done for each number below the count. One thread calls it at a time.</summary>
    public void For(int count, Action<int> work)
    {
        Loop loop = _loop = new Loop(count, work);
        for (int helper = Math.Min(Helpers, count - 1); helper > 0; helper--)
            ThreadPool.UnsafeQueueUserWorkItem(static loop => loop.TakePart(), loop, preferLocal: false);
        loop.TakePart();
        _loop = null;
        loop.Wait();
    }

    /// <summary>Takes part in the loop that is under way, and returns whether there was anything to do.</summary>
    public bool TryHelp() => _loop?.TakePart() ?? false;

    private sealed class Loop(int count, Action<int> work)
    {
        // Longer than one part takes, so the thread that has it has probably lost its core.
        private const int SpinsBeforeSleep = 1000;

        private int _taken, _finished;
        private ExceptionDispatchInfo? _failure;

        public bool TakePart()
        {
            bool hasWorked = false;
            while (Volatile.Read(ref _taken) < count && Interlocked.Increment(ref _taken) is var taken && taken <= count)
            {
                hasWorked = true;
                try
                {
                    work(taken - 1);
                }
                catch (Exception e)
                {
                    _failure = ExceptionDispatchInfo.Capture(e);
                }

                Interlocked.Increment(ref _finished);
            }

            return hasWorked;
        }

        public void Wait()
        {
            for (var spin = default(SpinWait); Volatile.Read(ref _finished) < count;)
                spin.SpinOnce(SpinsBeforeSleep);
            _failure?.Throw();
        }
    }
}
