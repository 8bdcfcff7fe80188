using System.Runtime.InteropServices;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Hosts;

/// <summary>How far above their ceilings hosts go in clean traffic: log(count / ceiling) is exponential.</summary>
/// <param name="Scale">The mean of that logarithm.</param>
/// <param name="PerDay">How often a day some host passes its ceiling.</param>
internal readonly record struct Tail(float Scale, float PerDay);

/// <summary>What all the profiles say together: what to assume of a host that is new to a behaviour, and each measure's tail.</summary>
internal sealed class Population
{
    // The share of the hosts with a behaviour that stay within what is assumed of a newcomer.
    private static readonly double Quantile = Knob.Get("Q", 0.85);

    // Imagined hosts at the floor, so that a gateway or two do not speak for everybody.
    private const int ImaginedHosts = 2;

    // The tail that is assumed before any is seen, and how many observations it counts for.
    private static readonly double PriorScale = Knob.Get("S0", 0.3), PriorWeight = Knob.Get("W0", 10), PriorPerDay = Knob.Get("R0", 0.3);

    // An attack in the baseline counts as no more than this.
    private static readonly double LargestExcess = Knob.Get("ZMAX", 1.5);

    private const int HorizonMinutes = 7 * 24 * 60;

    private readonly Tail[] _tails = new Tail[Measure.All.Length * Directions.Count];
    private readonly Dictionary<uint, float> _assumed = [];

    public Population() => Array.Fill(_tails, new Tail((float)PriorScale, (float)PriorPerDay));

    /// <summary>What the host's peers reach, or 0 where none is known to do this.</summary>
    public float Assumed(Behaviour behaviour) => Math.Max(_assumed.GetValueOrDefault(behaviour.Group), _assumed.GetValueOrDefault(AnyService(behaviour)));

    public Tail TailOf(Measure measure, Direction direction) => _tails[IndexOf(measure.Id, direction)];

    /// <summary>
    /// Works everything out anew. Each profile's largest episode is compared with the ceiling that it would have had without
    /// that episode, so the tails describe what the next episodes will do.
    /// </summary>
    public void Survey(List<Profile> profiles, int now)
    {
        Dictionary<uint, List<float>> peaks = [];
        foreach (Profile profile in profiles)
        {
            Behaviour behaviour = profile.Behaviour;
            if (PeakOf(profile) is > 0 and var peak)
            {
                (CollectionsMarshal.GetValueRefOrAddDefault(peaks, behaviour.Group, out _) ??= []).Add(peak);
                if (AnyService(behaviour) != behaviour.Group)
                    (CollectionsMarshal.GetValueRefOrAddDefault(peaks, AnyService(behaviour), out _) ??= []).Add(peak);
            }
        }

        _assumed.Clear();
        foreach ((uint group, List<float> sorted) in peaks)
        {
            sorted.Sort();
            _assumed[group] = Typical(sorted);
        }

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

    // What strangers do again and again is routine even if each of them alarmed. That does not hold for home hosts: it may be a worm.
    private static float PeakOf(Profile profile) =>
        profile.Behaviour.Direction == Direction.Inbound && !profile.Behaviour.Measure.IsOfResponder ? Math.Max(profile.Top, profile.Alarmed) : profile.Top;

    // Never the largest peak, which may be an attack or the only gateway.
    private static float Typical(List<float> sorted)
    {
        int rank = Math.Min((int)(Quantile * (sorted.Count + ImaginedHosts)) - ImaginedHosts, sorted.Count - 2);
        return rank < 0 ? 0 : sorted[rank];
    }

    private void FitTails(List<Profile> profiles, int now)
    {
        double[] sums = new double[_tails.Length], counts = new double[_tails.Length];
        foreach (Profile profile in profiles)
        {
            Behaviour behaviour = profile.Behaviour;
            (float peak, float before, int time) = profile.Alarmed > profile.Top
                ? (profile.Alarmed, profile.Top, profile.AlarmTime)
                : (profile.Top, profile.Second, profile.TopTime);
            float ceiling = Math.Max(Math.Max(before, Assumed(behaviour)), behaviour.Measure.Floor(behaviour.Direction));
            if (peak > ceiling && now - time <= HorizonMinutes)
            {
                int index = IndexOf(behaviour.MeasureId, behaviour.Direction);
                sums[index] += Math.Min(Math.Log(peak / ceiling), LargestExcess);
                counts[index]++;
            }
        }

        double days = Math.Clamp(now, 60, HorizonMinutes) / (24 * 60.0);
        for (int i = 0; i < _tails.Length; i++)
        {
            double scale = Math.Max(PriorScale, (sums[i] + (PriorScale * PriorWeight)) / (counts[i] + PriorWeight));
            _tails[i] = new Tail((float)scale, (float)(PriorPerDay + (counts[i] / days)));
        }
    }
}
