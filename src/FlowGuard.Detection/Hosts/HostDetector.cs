using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Movement;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Steps;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>
/// Watches each host's behaviours against their ceilings. A count that passes its ceiling starts an excursion, which ends
/// in an alarm or is learned. Excursions between home hosts are also the evidence for an intruder on the move.
/// </summary>
internal sealed class HostDetector(DetectorContext context) : IDetector
{
    private const int ExcursionLimit = 1 << 15;
    private const int FindingLimit = 256;
    private const double MovementShare = 0.15;

    // An excursion that has not alarmed by now is a mild change, and one that alarmed is over after this many quiet frames.
    private const int LongestDoubt = 30, QuietAfterAlarm = 10;

    private readonly BehaviourCounter _counter = new(context.StepLength);
    private readonly HostBaseline _baseline = new(context.FalseAlarmsPerDay * (1 - MovementShare));
    private readonly Inspector _inspector = new(context.Options);
    private readonly MovementWatch _movement =
        new(context.Share(MovementShare), BehaviourCounter.StepsPerFrame * context.StepLength);
    private readonly List<Excursion> _alarmed = [];
    private List<Profile> _counted = [];
    private List<Excursion> _excursions = [];

    // The latest alarm, as the statistic's reading shows it for a frame. An excursion stays in alarm long after its cause.
    private (double Share, long Until) _alarm;

    public string Name => DetectorNames.Host;

    public void Observe(Step step, List<Finding> findings)
    {
        if (step.Shielded)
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
        foreach (Excursion excursion in _alarmed)
            findings.Add(HostFinding.Of(excursion, step.End, FrameOf(excursion.Profile).Length));
        if (_alarmed.Count > 0 || step.End > _alarm.Until)
            _alarm = (_alarmed.Select(excursion => excursion.Share).DefaultIfEmpty().Max(), step.End + _counter.Fast.Length);
        _alarmed.Clear();

        bool frameEnds = step.End % _counter.Fast.Length == 0;
        if (frameEnds && !step.Learning)
            _movement.Observe(_excursions, _baseline, step.End, findings);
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
        _excursions.ForEach(End);
        _excursions.Clear();
        _counted.ForEach(profile => profile.Current = 0);
        _counted.Clear();
    }

    public void Save(BinaryWriter writer)
    {
        _counter.Save(writer);
        _baseline.Save(writer);
        writer.WriteList(_counted, profile => profile.Behaviour.Save(writer));
        writer.WriteList(_excursions, excursion => excursion.Save(writer));
        _inspector.Save(writer);
        _movement.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _counter.Load(reader);
        _baseline.Load(reader);
        _counted = reader.ReadList(() => _baseline.Profiles.FindOrAdd(Behaviour.Load(reader)));
        _excursions = reader.ReadList(() => Excursion.Load(reader, _baseline.Profiles));
        _inspector.Load(reader, _baseline.Profiles);
        _movement.Load(reader);
    }

    public void Read(List<Reading> readings)
    {
        // Thresholds differ between measures, so the reading is the largest share of a threshold.
        double nearest = _alarm.Share;
        foreach (Excursion excursion in _excursions)
            nearest = Math.Max(nearest, excursion.IsAlarmed ? 0 : excursion.Share);
        readings.Add(new Reading(ReadingKind.Statistic, Name, nearest, High: 1));
        readings.Add(new Reading(ReadingKind.Table, "host_excursions", _excursions.Count, High: ExcursionLimit));
        _counter.Read(readings);
        _baseline.Profiles.Read(readings);
        _inspector.Read(readings);
        _movement.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [_baseline.Describe(_counter.Fast.Length), _movement.Describe()];

    private Frame FrameOf(Profile profile) => profile.Behaviour.Measure.Fast is null ? _counter.Fast : _counter.Slow;

    private void Test(Frame frame, Step step)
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
                    profile.Excursion?.NoteLesser(count.Peer, count.Value);
                continue;
            }

            profile.Current = count.Value;
            if (step.Learning)
                continue;
            if (profile.Excursion is null && _excursions.Count < ExcursionLimit
                && _baseline.Exceed(profile, count.Since) is { } started)
                _excursions.Add(profile.Excursion = started);
            if (profile.Excursion is { } excursion && count.Value > excursion.Ceiling)
                Judge(excursion, count.Peer);
        }

        frame.Grown.Clear();
    }

    private void Judge(Excursion excursion, Address peer)
    {
        excursion.Peer = peer;
        excursion.Preview();
        if (excursion.Statistic >= excursion.Threshold)
        {
            _inspector.Release(excursion);
            excursion.Stage = Stage.Alarmed;
        }
        else if (excursion.Stage == Stage.Watched
            && excursion.Statistic >= Math.Max(excursion.Threshold - Inspector.Margin, excursion.Threshold / 2))
        {
            _inspector.Suspect(excursion);
        }

        if (excursion.IsAlarmed && _alarmed.Count < FindingLimit && !_alarmed.Contains(excursion))
            _alarmed.Add(excursion);
    }

    private void Implicate(List<Finding> findings)
    {
        HashSet<Address?> sources =
            [.. findings.Select(finding => finding.Source), .. findings.SelectMany(finding => finding.Path)];
        HashSet<Address?> targets = [.. findings.Select(finding => finding.Destination)];
        foreach (Excursion excursion in _excursions)
        {
            Behaviour behaviour = excursion.Profile.Behaviour;
            excursion.IsImplicated |= (behaviour.Measure.IsOfResponder ? targets : sources).Contains(behaviour.Host);
        }
    }

    private void Close(Frame frame)
    {
        _excursions.RemoveAll(excursion => FrameOf(excursion.Profile) == frame && CloseFrame(excursion, frame));
        _counted.RemoveAll(profile =>
        {
            if (FrameOf(profile) != frame)
                return false;
            if (profile.Excursion is null)
                _baseline.Learn(profile, profile.Current);
            profile.Current = 0;
            return true;
        });
        frame.Clear();
    }

    // Returns whether the excursion is over.
    private bool CloseFrame(Excursion excursion, Frame frame)
    {
        excursion.CloseFrame();
        if (excursion.IsAlarmed && excursion.Frames * frame.Length >= EventTime.From(context.Options.AcceptAfter))
        {
            excursion.Profile.Accept(excursion.Peak);
            excursion.IsImplicated = false;
        }
        else if (excursion.IsAlarmed
            ? excursion.QuietFrames < (frame == _counter.Fast ? QuietAfterAlarm : 2)
            : excursion.Frames < LongestDoubt
                && (excursion.Statistic > 0 || (excursion.QuietFrames == 0 && excursion.Frames < 3)))
        {
            return false;
        }

        End(excursion);
        return true;
    }

    private void End(Excursion excursion)
    {
        _inspector.Release(excursion);
        _baseline.Learn(excursion);
        excursion.Profile.Excursion = null;
    }
}
