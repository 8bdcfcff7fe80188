using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;
using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Detection.Hosts;

/// <summary>
/// The living baseline of all hosts: their profiles, what the population says, and the thresholds that keep the budget.
/// </summary>
internal sealed class HostBaseline(double falseAlarmsPerDay)
{
    private const int EpisodeMinutes = 20;

    private readonly Population _population = new();
    private int _now, _surveyed;

    public ProfileTable Profiles { get; } = new();

    public Tail TailOf(Behaviour behaviour) => _population.TailOf(behaviour.Measure, behaviour.Direction);

    public void Advance(Step step)
    {
        _now = (int)(step.Age / EventTime.Minute);

        // Often while the baseline is young, and hourly once it changes slowly.
        if (!step.Learning && _now - _surveyed >= Math.Clamp(_now / 12, 5, 60))
            Survey();
    }

    public void Survey()
    {
        Profiles.Fade(_now - _surveyed);
        _population.Survey(Profiles.All, _now);
        _surveyed = _now;
    }

    /// <summary>A new exceedance, where the profile's open count is above its ceiling.</summary>
    public Exceedance? Exceed(Profile profile, long since)
    {
        Behaviour behaviour = profile.Behaviour;
        float floor = behaviour.Measure.Floor(behaviour.Direction);
        if (profile.Current <= Math.Max(floor, profile.Second))
            return null;
        float peers = _population.Assumed(behaviour);
        float usual = Math.Max(peers, profile.Ceiling(Math.Max(peers, floor)));
        if (profile.Current <= usual)
            return null;

        // Each measure has an even share of the budget, spread over the times a day that any host passes its ceiling.
        Tail tail = TailOf(behaviour);
        double allowed = falseAlarmsPerDay / Measure.All.Length;
        return new Exceedance
        {
            Profile = profile,
            Onset = since,
            Ceiling = Math.Max(usual, floor),
            Usual = Math.Max(usual, behaviour.Measure.Notable(behaviour.Direction)),
            Scale = tail.Scale,
            Threshold = MixtureRecursion.Threshold(Math.Min(allowed, 0.5), 1 + tail.PerDay),
        };
    }

    // A short baseline has shorter episodes, or nothing in it could be seen twice.
    public void Learn(Profile profile, float value) =>
        profile.Learn(value, _now, Math.Min(EpisodeMinutes, Math.Max(_now / 2, 1)));

    /// <summary>Learns an exceedance that is over, unless it was part of an incident.</summary>
    public void Learn(Exceedance exceedance)
    {
        if (exceedance.IsImplicated)
            exceedance.Profile.NoteAlarm(exceedance.Peak, _now);
        else
            Learn(exceedance.Profile, exceedance.Peak);
    }

    public BaselineSection Describe(long frame)
    {
        int hosts = Profiles.All.DistinctBy(profile => profile.Behaviour.Host).Count();
        List<string> lines = [$"{Words.Count(hosts, "host")} did enough to have a profile"];
        foreach (var profiles in Profiles.All.GroupBy(profile => profile.Behaviour.Measure).OrderBy(group => group.Key.Id))
        {
            Profile busiest = profiles.MaxBy(profile => profile.Top)!;
            Measure measure = profiles.Key;
            if (measure.Fast is not null || busiest.Top == 0)
                continue;
            string amount = measure.Unit == "bytes" ? Words.Bytes(busiest.Top) : Words.Count(Math.Ceiling(busiest.Top));
            string on = busiest.Behaviour.Service == default ? "" : $" on {busiest.Behaviour.Service}";
            lines.Add($"Most {measure.Name}: {amount} {Words.Per(frame)}, {busiest.Behaviour.Host}{on}");
        }

        return new BaselineSection("Hosts", lines);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_now);
        writer.Write(_surveyed);
        Profiles.Save(writer);
        _population.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        (_now, _surveyed) = (reader.ReadInt32(), reader.ReadInt32());
        Profiles.Load(reader);
        _population.Load(reader);
    }
}
