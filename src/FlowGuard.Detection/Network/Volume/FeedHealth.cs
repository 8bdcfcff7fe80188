using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>Tells whether a bin shows the network, or only the state of the feed: dead, starting up or catching up.</summary>
internal sealed class FeedHealth(int stepsInBin) : IArchived
{
    // A bin is a backlog where its share of late records is this far above the usual one, which is remembered over so many bins.
    private const double Backlog = 0.2, Memory = 60;

    // A coarse sampler's records are rare, so its rate counts for this many bins after each.
    private const int GrainBins = 10;

    private double _records, _late, _usualLateShare, _bins;
    private int _steps, _grainAge;
    private bool _shielded;

    /// <summary>Whether the bin before this one had no records, so that this one may hold only a part of its own.</summary>
    public bool Resumed { get; private set; } = true;

    /// <summary>The coarsest sampling rate of late.</summary>
    public double SamplingRate { get; private set; } = 1;

    /// <summary>Whether most records are late, so that those missing from the bin may be still to come.</summary>
    public bool Lags => _late * 2 > _records;

    /// <summary>Whether the bin, once complete, may be judged and learned.</summary>
    public bool IsSound =>
        _steps == stepsInBin && _records > 0 && !_shielded && LateShare <= (Resumed ? 0 : _usualLateShare) + Backlog;

    private double LateShare => _late / _records;

    public void Add(Step step)
    {
        (_records, _late, _steps, _shielded) =
            (_records + step.Flows.Length, _late + step.Late, _steps + 1, _shielded || step.InMaintenance);
        foreach (ref readonly Flow flow in step.Flows)
        {
            if (flow.SamplingRate >= SamplingRate)
                (SamplingRate, _grainAge) = (flow.SamplingRate, 0);
        }
    }

    public void CloseBin()
    {
        if (_records > 0)
            _usualLateShare += (LateShare - _usualLateShare) / (_bins = Math.Min(_bins + 1, Memory));
        if (++_grainAge > GrainBins)
            (SamplingRate, _grainAge) = (1, 0);
        Resumed = _records == 0;
        (_records, _late, _steps, _shielded) = (0, 0, 0, false);
    }

    public void Interrupt() => (_records, _late, _steps, _shielded, Resumed) = (0, 0, 0, false, true);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _records);
        archive.Value(ref _late);
        archive.Value(ref _usualLateShare);
        archive.Value(ref _bins);
        SamplingRate = archive.Pass(SamplingRate);
        archive.Value(ref _grainAge);
        archive.Value(ref _steps);
        archive.Value(ref _shielded);
        Resumed = archive.Pass(Resumed);
    }
}
