using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Hosts;

/// <summary>How far above their ceilings hosts go in clean traffic: log(count / ceiling) is exponential.</summary>
/// <param name="Scale">The mean of that logarithm.</param>
/// <param name="PerDay">How often a day some host passes its ceiling.</param>
internal readonly record struct Tail(float Scale, float PerDay);

/// <summary>
/// What all the profiles say together: what to assume of a host that is new to a behaviour, and each measure's tail.
/// </summary>
internal sealed class Population
{
    // The share of the hosts with a behaviour that stay within what is assumed of a newcomer.
    private const double Quantile = 0.85;

    // Imagined hosts at the floor, so that a gateway or two do not speak for everybody.
    private const int ImaginedHosts = 2;

    private const int ExternalHostsForRoutine = 3;

    // The tail that is assumed before any is seen, and how many observations it counts for. A campus of some hundred
    // active hosts measures a scale of 0.30 to 0.35, and with less weight one odd burst deafened a quiet network.
    private const float PriorScale = 0.3f, PriorWeight = 20, PriorPerDay = 0.3f;

    // An attack in the baseline counts as no more than this.
    private const float LargestExcess = 1.1f;

    private const int HorizonMinutes = 7 * 24 * 60;

    private readonly Tail[] _tails = new Tail[Measure.All.Length * Directions.Count];
    private readonly Dictionary<uint, float> _assumed = [];

    public Population() => Array.Fill(_tails, new Tail(PriorScale, PriorPerDay));

    /// <summary>What the host's peers reach, or 0 where none is known to do this.</summary>
    public float Assumed(Behaviour behaviour) =>
        Math.Max(_assumed.GetValueOrDefault(behaviour.Group), _assumed.GetValueOrDefault(AnyService(behaviour)));

    public Tail TailOf(Measure measure, Direction direction) => _tails[IndexOf(measure.Id, direction)];

    /// <summary>
    /// Works everything out anew. Each profile's largest episode is compared with the ceiling that it would have had without
    /// that episode, so the tails describe what the next episodes will do.
    /// </summary>
    public void Survey(List<Profile> profiles, int now)
    {
        _assumed.Clear();

        // Never the largest peak, which may be an attack or the only gateway.
        Assume(profiles, profile => profile.Top,
            hosts => Math.Min((int)(Quantile * (hosts + ImaginedHosts)) - ImaginedHosts, hosts - 2));

        // Strangers come and go and have no history of their own, so what several of them have done is routine, even if each
        // alarmed. For home hosts that may be a worm, and a flood of answered connections is never routine.
        Assume(
            profiles.Where(profile => profile.Behaviour.IsOfExternalHost),
            profile => profile.Behaviour.Measure == Measure.Repeats ? profile.Top : Math.Max(profile.Top, profile.Alarmed),
            hosts => hosts - ExternalHostsForRoutine);
        FitTails(profiles, now);
    }

    public void Save(BinaryWriter writer)
    {
        writer.WriteList(_tails, tail =>
        {
            writer.Write(tail.Scale);
            writer.Write(tail.PerDay);
        });
        writer.WriteList(_assumed, entry =>
        {
            writer.Write(entry.Key);
            writer.Write(entry.Value);
        });
    }

    public void Load(BinaryReader reader)
    {
        for (int i = 0, count = reader.ReadInt32(); i < count; i++)
            _tails[i] = new Tail(reader.ReadSingle(), reader.ReadSingle());
        for (int left = reader.ReadInt32(); left > 0; left--)
            _assumed[reader.ReadUInt32()] = reader.ReadSingle();
    }

    private static int IndexOf(byte measure, Direction direction) => (measure * Directions.Count) + (int)direction;

    // The Internet's scanners take one port after another, so what is routine on some ports is routine on all.
    private static uint AnyService(Behaviour behaviour) =>
        behaviour.Direction == Direction.Inbound && (behaviour.Measure.Fast ?? behaviour.Measure) == Measure.FailedPeers
            ? (behaviour with { Service = default }).Group
            : behaviour.Group;

    private static void Raise(Dictionary<Address, float> peaks, Address host, float value)
    {
        if (value > peaks.GetValueOrDefault(host))
            peaks[host] = value;
    }

    // Raises what is assumed in each group to the peak of the host at a rank, counted from the least.
    private void Assume(IEnumerable<Profile> profiles, Func<Profile, float> peakOf, Func<int, int> rankAmong)
    {
        // A host counts once in a group, however many services it has there.
        Dictionary<uint, Dictionary<Address, float>> groups = [];
        foreach (Profile profile in profiles)
        {
            Behaviour behaviour = profile.Behaviour;
            foreach (uint group in (ReadOnlySpan<uint>)[behaviour.Group, AnyService(behaviour)])
                Raise(CollectionsMarshal.GetValueRefOrAddDefault(groups, group, out _) ??= [], behaviour.Host, peakOf(profile));
        }

        foreach ((uint group, Dictionary<Address, float> peaks) in groups)
        {
            if (rankAmong(peaks.Count) is >= 0 and var rank)
                _assumed[group] = Math.Max(_assumed.GetValueOrDefault(group), peaks.Values.Order().ElementAt(rank));
        }
    }

    private void FitTails(List<Profile> profiles, int now)
    {
        Dictionary<Address, float>[] excesses = [.. _tails.Select(_ => new Dictionary<Address, float>())];
        foreach (Profile profile in profiles)
        {
            Behaviour behaviour = profile.Behaviour;
            Dictionary<Address, float> hosts = excesses[IndexOf(behaviour.MeasureId, behaviour.Direction)];
            float ceiling = Math.Max(profile.Second, behaviour.Measure.Floor(behaviour.Direction));
            if (profile.Top > ceiling && now - profile.TopTime <= HorizonMinutes)
                Raise(hosts, behaviour.Host, MathF.Log(profile.Top / Math.Max(ceiling, Assumed(behaviour))));

            // An alarm spends the budget, so it counts towards the rate. Its size says nothing of clean traffic.
            if (profile.Alarmed > 0 && now - profile.AlarmTime <= HorizonMinutes)
                Raise(hosts, behaviour.Host, PriorScale);
        }

        double days = Math.Clamp(now, 60, HorizonMinutes) / (24 * 60.0);
        for (int i = 0; i < _tails.Length; i++)
        {
            double sum = excesses[i].Values.Sum(excess => Math.Min(excess, LargestExcess)), count = excesses[i].Count;
            double scale = Math.Max(PriorScale, (sum + (PriorScale * PriorWeight)) / (count + PriorWeight));
            _tails[i] = new Tail((float)scale, (float)(PriorPerDay + (count / days)));
        }
    }
}
