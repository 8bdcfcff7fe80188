using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Network.Movement;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>
/// Watches each host's behaviours against their ceilings. A count that passes its ceiling starts an exceedance, which ends
/// in an alarm or is learned. Exceedances between home hosts are also the evidence for an intruder on the move.
/// </summary>
internal sealed class HostDetector(DetectorContext context) : IDetector
{
    private const int ExceedanceLimit = 1 << 15;
    private const int FindingLimit = 256;
    private const double MovementShare = 0.15;

    // An exceedance that has not alarmed by now is a mild change, and one that alarmed is over after this many quiet frames.
    private const int LongestDoubt = 30, QuietAfterAlarm = 10;

    private readonly BehaviourCounter _counter = new(context.StepLength);
    private readonly HostBaseline _baseline = new(context.FalseAlarmsPerDay * (1 - MovementShare));
    private readonly Inspector _inspector = new(context.Options);
    private readonly MovementWatch _movement =
        new(context.Share(MovementShare), BehaviourCounter.StepsPerFrame * context.StepLength);
    private readonly List<Exceedance> _alarmed = [];
    private List<Profile> _counted = [];
    private List<Exceedance> _exceedances = [];

    // The latest alarm, as the statistic's reading shows it for a frame. An exceedance stays in alarm long after its cause.
    private (double Share, long Until) _alarm;

    public string Name => DetectorNames.Host;

    public void Observe(Step step, List<Finding> findings)
    {
        if (step.InMaintenance)
        {
            Interrupt();
            return;
        }

        step = step with { Records = step.Unsuppressed ?? step.Records };
        _counter.Count(step);
        _movement.Learn(step);
        _baseline.Advance(step);
        Test(_counter.Fast, step);
        Test(_counter.Slow, step);

        _inspector.Inspect(step, step.Start % _counter.Fast.Length == 0 ? _counter.LongFlows : [], _alarmed);
        int earlier = findings.Count;
        foreach (Exceedance exceedance in _alarmed)
            findings.Add(HostFinding.Of(exceedance, step.End, FrameOf(exceedance.Profile).Length));
        if (_alarmed.Count > 0 || step.End > _alarm.Until)
            _alarm = (_alarmed.Select(exceedance => exceedance.Share).DefaultIfEmpty().Max(), step.End + _counter.Fast.Length);
        _alarmed.Clear();

        bool frameEnds = step.End % _counter.Fast.Length == 0;
        if (frameEnds && !step.Learning)
            _movement.Observe(_exceedances, _baseline, step.End, findings);
        if (findings.Count > earlier)
            Implicate(findings[earlier..]);
        if (frameEnds)
            Close(_counter.Fast);
        if (step.End % _counter.Slow.Length == 0)
            Close(_counter.Slow);
    }

    public void FinishLearning()
    {
        Close(_counter.Fast);
        Close(_counter.Slow);
        _baseline.Survey();
    }

    public void Interrupt()
    {
        _counter.Interrupt();
        _movement.Interrupt();
        _exceedances.ForEach(End);
        _exceedances.Clear();
        _counted.ForEach(profile => profile.Current = 0);
        _counted.Clear();
    }

    public void Save(BinaryWriter writer)
    {
        _counter.Save(writer);
        _baseline.Save(writer);
        writer.WriteList(_counted, profile => profile.Behaviour.Save(writer));
        writer.WriteList(_exceedances, exceedance => exceedance.Save(writer));
        _inspector.Save(writer);
        _movement.Save(writer);
    }

    public void Load(StateReader reader)
    {
        _counter.Load(reader);
        _baseline.Load(reader);
        _counted = reader.ReadList(() => _baseline.Profiles.FindOrAdd(Behaviour.Load(reader)));
        _exceedances = reader.ReadList(() => Exceedance.Load(reader, _baseline.Profiles));
        _inspector.Load(reader, _baseline.Profiles);
        _movement.Load(reader);
    }

    public void Read(List<Reading> readings)
    {
        // Thresholds differ between measures, so the reading is the largest share of a threshold.
        double nearest = _alarm.Share;
        foreach (Exceedance exceedance in _exceedances)
            nearest = Math.Max(nearest, exceedance.IsAlarmed ? 0 : exceedance.Share);
        readings.Add(new Reading(ReadingKind.Statistic, Name, nearest, High: 1));
        readings.Add(new Reading(ReadingKind.Table, "host_excursions", _exceedances.Count, High: ExceedanceLimit));
        _counter.Read(readings);
        _baseline.Profiles.Read(readings);
        _inspector.Read(readings);
        _movement.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [_baseline.Describe(_counter.Fast.Length), _movement.Describe()];

    private CountInterval FrameOf(Profile profile) => profile.Behaviour.Measure.Fast is null ? _counter.Fast : _counter.Slow;

    private void Test(CountInterval frame, Step step)
    {
        foreach (NotableCount count in frame.Grown)
        {
            count.HasGrown = false;
            Profile profile = _baseline.Profiles.FindOrAdd(count.Behaviour);
            if (profile.Current == 0)
                _counted.Add(profile);
            if (count.Value <= profile.Current)
            {
                if (count.Behaviour.Measure.IsPerPeer)
                    profile.Exceedance?.NoteLesser(count.Peer, count.Value);
                continue;
            }

            profile.Current = count.Value;
            if (step.Learning)
                continue;
            if (profile.Exceedance is null && _exceedances.Count < ExceedanceLimit
                && _baseline.Exceed(profile, count.Since) is { } started)
                _exceedances.Add(profile.Exceedance = started);
            if (profile.Exceedance is { } exceedance && count.Value > exceedance.Ceiling)
                Judge(exceedance, count.Peer);
        }

        frame.Grown.Clear();
    }

    private void Judge(Exceedance exceedance, Address peer)
    {
        exceedance.Peer = peer;
        exceedance.Preview();
        if (exceedance.Statistic >= exceedance.Threshold)
        {
            _inspector.Release(exceedance);
            exceedance.Stage = Stage.Alarmed;
        }
        else if (exceedance.Stage == Stage.Watched
            && exceedance.Statistic >= Math.Max(exceedance.Threshold - Inspector.Margin, exceedance.Threshold / 2))
        {
            _inspector.Suspect(exceedance);
        }

        if (exceedance.IsAlarmed && _alarmed.Count < FindingLimit && !_alarmed.Contains(exceedance))
            _alarmed.Add(exceedance);
    }

    private void Implicate(List<Finding> findings)
    {
        HashSet<Address?> sources =
            [.. findings.Select(finding => finding.Source), .. findings.SelectMany(finding => finding.Path)];
        HashSet<Address?> targets = [.. findings.Select(finding => finding.Destination)];
        foreach (Exceedance exceedance in _exceedances)
        {
            Behaviour behaviour = exceedance.Profile.Behaviour;
            exceedance.IsImplicated |= (behaviour.Measure.IsOfResponder ? targets : sources).Contains(behaviour.Host);
        }
    }

    private void Close(CountInterval frame)
    {
        _exceedances.RemoveAll(exceedance => FrameOf(exceedance.Profile) == frame && CloseFrame(exceedance, frame));
        _counted.RemoveAll(profile =>
        {
            if (FrameOf(profile) != frame)
                return false;
            if (profile.Exceedance is null)
                _baseline.Learn(profile, profile.Current);
            profile.Current = 0;
            return true;
        });
        frame.Clear();
    }

    // Returns whether the exceedance is over.
    private bool CloseFrame(Exceedance exceedance, CountInterval frame)
    {
        exceedance.CloseFrame();
        if (exceedance.IsAlarmed && exceedance.Frames * frame.Length >= EventTime.From(context.Options.AcceptAfter))
        {
            exceedance.Profile.Accept(exceedance.Peak);
            exceedance.IsImplicated = false;
        }
        else if (exceedance.IsAlarmed
            ? exceedance.QuietFrames < (frame == _counter.Fast ? QuietAfterAlarm : 2)
            : exceedance.Frames < LongestDoubt
                && (exceedance.Statistic > 0 || (exceedance.QuietFrames == 0 && exceedance.Frames < 3)))
        {
            return false;
        }

        End(exceedance);
        return true;
    }

    private void End(Exceedance exceedance)
    {
        _inspector.Release(exceedance);
        _baseline.Learn(exceedance);
        exceedance.Profile.Exceedance = null;
    }
}
