using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>Watches the whole network's flows, packets and bytes for surges and drops, in bins of a minute by default.</summary>
internal sealed class VolumeDetector : IDetector
{
    public const int StepsInBin = 6;

    private readonly long _binLength;
    private readonly VolumeMeter _meter;
    private readonly FeedHealth _feed = new(StepsInBin);
    private readonly VolumeSeries[] _series;

    public VolumeDetector(DetectorContext context)
    {
        _binLength = StepsInBin * context.StepLength;
        _meter = new VolumeMeter(_binLength);
        Quantity[] quantities = [Quantity.Flows, Quantity.Packets, Quantity.Bytes, Quantity.Unanswered];
        _series =
            Array.ConvertAll(quantities, quantity =>
                new VolumeSeries(quantity, _binLength, context.Share(1.0 / quantities.Length)));
    }

    public string Name => DetectorNames.Volume;

    public int Version => 2;

    private IEnumerable<VolumeSeries> Totals => _series.Where(series => series.Quantity != Quantity.Unanswered);

    public void Observe(Step step, List<Finding> findings)
    {
        long binStart = step.Start - (step.Start % _binLength);
        _meter.Add(step.Flows, binStart + _binLength, step.Weights.Span);
        _feed.Add(step);
        if (step.End < binStart + _binLength)
            return;

        // The quantities mostly move together, so one speaks for all.
        bool usual = _feed.IsSound;
        Finding? finding = null;
        foreach (VolumeSeries series in _series)
        {
            if (series.Observe(binStart, _meter, _feed, step.Learning) is { } episode)
                finding ??= VolumeFinding.Of(episode, series, _meter, step, _binLength);
            usual &= !series.Changed;
        }

        if (finding is not null)
            findings.Add(finding);
        _feed.CloseBin();
        _meter.Talkers.CloseBin(usual ? _meter.Total : null);
        _meter.Advance(step.End);
    }

    // The cycles are learned for as long as the detector runs.
    public void FinishLearning()
    {
    }

    public void Interrupt()
    {
        _meter.Clear();
        _feed.Interrupt();
        Array.ForEach(_series, series => series.Interrupt());
    }

    public void Transfer(Archive archive)
    {
        _meter.Transfer(archive);
        _feed.Transfer(archive);
        Array.ForEach(_series, series => series.Transfer(archive));
    }

    public void Read(List<Reading> readings)
    {
        readings.AddRange(Totals.Where(series => series.HasData).Select(series => series.Read()));
        readings.Add(
            new Reading(ReadingKind.Statistic, Name, _series.Max(series => series.Statistic), High: _series[0].Threshold));
        readings.Add(new Reading(ReadingKind.Table, "volume_hosts", _meter.Talkers.Count, High: 2 * TalkerTable.Limit));
    }

    public IEnumerable<BaselineSection> Describe() => [new("Volume", [.. Totals.Select(series => series.Describe())])];
}
