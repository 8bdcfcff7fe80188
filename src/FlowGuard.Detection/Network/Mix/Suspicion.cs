using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>A run of flagged windows, which becomes an alarm once it has lasted as long as its evidence requires.</summary>
internal sealed class Suspicion : IArchived
{
    private int _slides, _calmSlides;

    public bool IsActive => _slides > 0;

    public bool IsAlarm { get; private set; }

    public long Onset { get; private set; }

    /// <summary>Counts a flagged window.</summary>
    public void Raise(Refinement evidence, int slidesToConfirm)
    {
        if (!IsActive)
            Onset = evidence.Onset();
        _calmSlides = 0;
        IsAlarm |= ++_slides >= slidesToConfirm;
    }

    /// <summary>Counts a window that was not flagged; the run ends when its last flagged hop has left the window.</summary>
    public void Ease()
    {
        if (IsActive && ++_calmSlides == SlidingWindow.HopsInWindow)
            Clear();
    }

    public void Clear() => (_slides, _calmSlides, IsAlarm) = (0, 0, false);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _slides);
        archive.Value(ref _calmSlides);
        IsAlarm = archive.Pass(IsAlarm);
        Onset = archive.Pass(Onset);
    }
}
