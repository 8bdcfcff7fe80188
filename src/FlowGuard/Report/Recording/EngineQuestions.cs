using System.Collections.Concurrent;

namespace FlowGuard.Report.Recording;

/// <summary>
/// Lets a page ask what only the engine's thread may read. So nothing is worked out unless somebody looks, and those who ask
/// the same at once share one answer.
/// </summary>
internal sealed class EngineQuestions
{
    // The engine answers twice a second, unless it is behind.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    // Enough for some people and a script, and too few to hold up detection.
    private const int MostWaiting = 16;

    private readonly ConcurrentDictionary<object, (Func<object> Read, TaskCompletionSource<object> Answer)> _waiting = new();

    /// <summary>Null where the engine is too busy to answer.</summary>
    public async Task<T?> Ask<T>(object question, Func<T> read)
        where T : class
    {
        if (_waiting.Count >= MostWaiting && !_waiting.ContainsKey(question))
            return null;
        var waiting = _waiting.GetOrAdd(question, (read, new(TaskCreationOptions.RunContinuationsAsynchronously)));
        try
        {
            return (T)await waiting.Answer.Task.WaitAsync(Patience);
        }
        catch (TimeoutException)
        {
            return null;
        }
    }

    /// <summary>For the engine's thread.</summary>
    public void Answer()
    {
        foreach (object question in _waiting.Keys)
        {
            if (_waiting.TryRemove(question, out var waiting))
                waiting.Answer.SetResult(waiting.Read());
        }
    }
}
