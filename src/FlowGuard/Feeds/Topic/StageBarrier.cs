using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Makes a worker's stages stop together. One that left sooner would no longer serve the later stages of other workers.
/// </summary>
/// <param name="stages">How many there are.</param>
/// <param name="takeoverTime">How long a worker waits, its share done, in case the owner of a merged stage is dead.</param>
internal sealed class StageBarrier(int stages, long takeoverTime = 0)
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, bool> _waitsForOwner = [];
    private long _idleSince;
    private bool _isOpen;
    private int _drained;

    public bool IsAlone => stages == 1;

    /// <summary>Says whether a stage has nothing more to read for now, and returns whether all may stop.</summary>
    public bool Arrive(Stage stage, bool isIdle, bool standsBy = false)
    {
        lock (_lock)
        {
            long now = WallClock.Now;
            if (isIdle)
                _waitsForOwner[stage.Group] = standsBy && stage.IsMerged;
            else
                _waitsForOwner.Remove(stage.Group);
            _idleSince = _waitsForOwner.Count < stages ? 0 : _idleSince == 0 ? now : _idleSince;
            return _isOpen |= _idleSince > 0 && (!_waitsForOwner.ContainsValue(true) || now - _idleSince >= takeoverTime);
        }
    }

    /// <summary>Says that a stage has been drained, and returns whether it was the last.</summary>
    public bool Leave() => Interlocked.Increment(ref _drained) == stages;
}
