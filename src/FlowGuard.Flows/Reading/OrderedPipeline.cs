using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace FlowGuard.Flows.Reading;

/// <summary>
/// Reads an input's blocks one at a time, works on several at once, and finishes them one at a time in their order. A thread
/// works on the block that it has read, which is then in its own cache. Failures come in the order of the blocks too.
/// </summary>
/// <param name="threads">The most threads to use, the caller's among them.</param>
/// <param name="create">Makes an empty block. A finished one is used again.</param>
/// <param name="read">Fills a block; false at the end.</param>
/// <param name="work">What can be done to a block apart from the others.</param>
/// <param name="finish">Takes a block's outcome.</param>
internal sealed class OrderedPipeline<T>(int threads, Func<T> create, Func<T, bool> read, Action<T> work, Action<T> finish)
{
    // So that the others can go on while one thread has lost its core.
    private const int BlocksPerThread = 6;

    // Longer than a cached block takes to read. Waking a thread takes about as long, and often puts it on the busy core.
    private static readonly TimeSpan LongestSpin = TimeSpan.FromMicroseconds(500);

    private readonly Lock _reading = new();
    private readonly List<Thread> _helpers = [];
    private readonly Lock _spinning = new();
    private long _blocksRead;
    private volatile bool _isReading;

    // These are guarded by _gate.
    private readonly object _gate = new();
    private readonly Queue<Slot> _inOrder = [];
    private readonly Stack<Slot> _free = [];
    private int _slots;
    private bool _isFinishing;
    private volatile bool _hasEnded;
    private ExceptionDispatchInfo? _failure;

    /// <summary>Returns once every block is finished, or throws the first failure.</summary>
    public void Run()
    {
        Work();
        Thread[] helpers;
        lock (_reading)
            helpers = [.. _helpers];
        Array.ForEach(helpers, helper => helper.Join());
        _failure?.Throw();
    }

    private void Work()
    {
        while (TakeFree() is { } slot && Read(slot))
        {
            Attempt(work, slot);
            for (Slot? next = Settle(slot, wasFinished: false); next is not null; next = Settle(next, wasFinished: true))
                Attempt(finish, next);
        }
    }

    private static void Attempt(Action<T> stage, Slot slot)
    {
        try
        {
            if (slot.Failure is null)
                stage(slot.Block!);
        }
        catch (Exception e)
        {
            slot.Failure = ExceptionDispatchInfo.Capture(e);
        }
    }

    private Slot? TakeFree()
    {
        lock (_gate)
        {
            while (!_hasEnded && _free.Count == 0 && _slots == threads * BlocksPerThread)
                Monitor.Wait(_gate);
            if (_hasEnded)
                return null;
            if (_free.TryPop(out Slot? slot))
                return slot;
            _slots++;
            return new Slot();
        }
    }

    // One thread at a time waits awake for its turn, and yields to any other that could use its core.
    private void SpinWhileReading()
    {
        if (!_isReading || !_spinning.TryEnter())
            return;
        for (long start = Stopwatch.GetTimestamp(); _isReading && Stopwatch.GetElapsedTime(start) < LongestSpin;)
            Thread.Yield();
        _spinning.Exit();
    }

    // True for a failure too, which waits for its turn as a block does.
    private bool Read(Slot slot)
    {
        SpinWhileReading();
        lock (_reading)
        {
            bool hasBlock = false;
            _isReading = true;
            try
            {
                hasBlock = !_hasEnded && read(slot.Block ??= create());
            }
            catch (Exception e)
            {
                slot.Failure = ExceptionDispatchInfo.Capture(e);
            }

            _isReading = false;
            lock (_gate)
            {
                if (!hasBlock)
                    End();
                if (!hasBlock && slot.Failure is null)
                    return false;
                _inOrder.Enqueue(slot);
            }

            // Threads of its own, since the pool's are for short work; none for an input of one block.
            if (hasBlock && ++_blocksRead > 1 && _helpers.Count + 1 < threads)
            {
                _helpers.Add(new Thread(Work) { IsBackground = true, Name = "reader" });
                _helpers[^1].Start();
            }

            return true;
        }
    }

    // Notes that a block was worked on or finished, and returns the one that this thread is to finish now.
    private Slot? Settle(Slot slot, bool wasFinished)
    {
        lock (_gate)
        {
            slot.IsReady = !wasFinished;
            if (wasFinished && slot.Failure is not null)
            {
                // The turn to finish is never given up, so no later block is finished.
                _failure = slot.Failure;
                End();
                return null;
            }

            if (wasFinished)
            {
                _isFinishing = false;
                _free.Push(slot);
                Monitor.Pulse(_gate);
            }

            if (_isFinishing || !_inOrder.TryPeek(out Slot? next) || !next.IsReady)
                return null;
            _isFinishing = true;
            return _inOrder.Dequeue();
        }
    }

    private void End()
    {
        _hasEnded = true;
        Monitor.PulseAll(_gate);
    }

    private sealed class Slot
    {
        public T? Block { get; set; }

        public bool IsReady { get; set; }

        public ExceptionDispatchInfo? Failure { get; set; }
    }
}
