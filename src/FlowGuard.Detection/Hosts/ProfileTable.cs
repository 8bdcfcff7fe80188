using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Hosts;

/// <summary>The profiles of all hosts, oldest first. They fade, and at the limit the least remarkable go.</summary>
internal sealed class ProfileTable
{
    private const int Limit = 1 << 20;
    private const double HalfLifeMinutes = 14 * 24 * 60;

    private readonly FingerprintIndex _index = new();
    private long _shed;

    public List<Profile> All { get; private set; } = [];

    public Profile FindOrAdd(Behaviour behaviour)
    {
        if (All.Count >= Limit)
            Shed();
        int position = _index.FindOrAdd(behaviour.Key, All.Count);
        if (position == All.Count)
            All.Add(new Profile(behaviour));
        return All[position];
    }

    public void Fade(int minutes)
    {
        float factor = (float)Math.Pow(0.5, minutes / HalfLifeMinutes);
        All.ForEach(profile => profile.Fade(factor));
        Remove(profile => Size(profile) < 0.25);
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "host_profiles", All.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "host_profiles_shed", _shed));
    }

    public void Save(BinaryWriter writer) => writer.WriteList(All, profile => profile.Save(writer));

    public void Load(BinaryReader reader)
    {
        All = reader.ReadList(() => Profile.Load(reader));
        Reindex();
    }

    // The peak as a multiple of the floor.
    private static float Size(Profile profile) =>
        Math.Max(profile.Top, profile.Alarmed) / profile.Behaviour.Measure.Floor(profile.Behaviour.Direction);

    private void Shed()
    {
        float[] sizes = [.. All.Select(Size).Where(size => size > 0).Order()];
        int left = Limit / 4;
        _shed += Remove(profile => Size(profile) <= sizes[sizes.Length / 3] && left-- > 0);
    }

    private int Remove(Predicate<Profile> match)
    {
        int removed = All.RemoveAll(profile => profile is { Current: 0, Exceedance: null } && match(profile));
        if (removed > 0)
            Reindex();
        return removed;
    }

    private void Reindex()
    {
        _index.Clear();
        for (int i = 0; i < All.Count; i++)
            _index.FindOrAdd(All[i].Behaviour.Key, i);
    }
}
