using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Detection.Hosts;

/// <summary>
/// A behaviour that has passed its ceiling, and the mixture Shiryaev-Roberts test of whether that is a change.
/// In clean traffic the excess z = log(count / ceiling) is exponential with the tail's scale s. After a change the
/// scale is s / (1 − θ) for an unknown θ, so a frame's log-likelihood ratio is θ·z / s + log(1 − θ).
/// </summary>
internal sealed class Exceedance
{
    private const int OtherPeerLimit = 8;
    private static readonly float[] Thetas = [0.5f, 0.8f, 0.95f];

    private readonly float[] _state = new float[Thetas.Length];

    public Exceedance() => MixtureRecursion.Restart(_state);

    public required Profile Profile { get; init; }

    /// <summary>When counting began in the first frame above the ceiling.</summary>
    public required long Onset { get; init; }

    public required float Ceiling { get; init; }

    /// <summary>The most that the host or its peers are known to do, which is below the ceiling where the floor holds.</summary>
    public required float Usual { get; init; }

    public required float Scale { get; init; }

    public required double Threshold { get; init; }

    /// <summary>The peer with the largest count, for a measure that is kept per peer.</summary>
    public Address Peer { get; set; }

    /// <summary>A few more peers whose counts passed the ceiling during the alarm.</summary>
    public List<Address> OtherPeers { get; private init; } = [];

    /// <summary>The statistic as it would be if the open frame ended now.</summary>
    public double Statistic { get; private set; }

    /// <summary>The statistic as a share of the threshold.</summary>
    public double Share => Statistic / Threshold;

    public float Peak { get; private set; }

    /// <summary>The sum of the closed frames' counts.</summary>
    public double Total { get; private set; }

    public int Frames { get; private set; }

    /// <summary>How many frames in a row have closed within the ceiling.</summary>
    public int QuietFrames { get; private set; }

    public Stage Stage { get; set; }

    /// <summary>Whether a finding has named the host in this role meanwhile, so that this is part of an incident.</summary>
    public bool IsImplicated { get; set; }

    public Evidence Evidence { get; private init; } = new();

    public bool IsAlarmed => Stage is Stage.Alarmed or Stage.Confirmed;

    public static double Ratio(double excess, double scale, double theta) => (theta * excess / scale) + Math.Log(1 - theta);

    /// <summary>Takes the open frame's count so far. Counts only grow, so an alarm now is an alarm at the frame's end.</summary>
    public void Preview()
    {
        Span<float> state = stackalloc float[Thetas.Length];
        _state.CopyTo(state);
        Update(state);
    }

    public void NoteLesser(Address peer, float count)
    {
        if (IsAlarmed && count > Ceiling && peer != Peer && OtherPeers.Count < OtherPeerLimit && !OtherPeers.Contains(peer))
            OtherPeers.Add(peer);
    }

    public void CloseFrame()
    {
        Update(_state);
        (Total, Frames, QuietFrames) = (Total + Profile.Current, Frames + 1, Profile.Current > Ceiling ? 0 : QuietFrames + 1);
    }

    public void Save(BinaryWriter writer)
    {
        Profile.Behaviour.Save(writer);
        writer.Write(Onset);
        writer.Write(Ceiling);
        writer.Write(Usual);
        writer.Write(Scale);
        writer.Write(Threshold);
        writer.Write(Peer);
        writer.WriteList(OtherPeers, writer.Write);
        writer.Write(Statistic);
        writer.Write(Peak);
        writer.Write(Total);
        writer.Write(Frames);
        writer.Write(QuietFrames);
        writer.Write((byte)Stage);
        writer.Write(IsImplicated);
        Evidence.Save(writer);
        Array.ForEach(_state, writer.Write);
    }

    public static Exceedance Load(BinaryReader reader, ProfileTable profiles)
    {
        var exceedance = new Exceedance
        {
            Profile = profiles.FindOrAdd(Behaviour.Load(reader)),
            Onset = reader.ReadInt64(),
            Ceiling = reader.ReadSingle(),
            Usual = reader.ReadSingle(),
            Scale = reader.ReadSingle(),
            Threshold = reader.ReadDouble(),
            Peer = reader.ReadAddress(),
            OtherPeers = reader.ReadList(reader.ReadAddress),
            Statistic = reader.ReadDouble(),
            Peak = reader.ReadSingle(),
            Total = reader.ReadDouble(),
            Frames = reader.ReadInt32(),
            QuietFrames = reader.ReadInt32(),
            Stage = (Stage)reader.ReadByte(),
            IsImplicated = reader.ReadBoolean(),
            Evidence = Evidence.Load(reader),
        };
        for (int i = 0; i < Thetas.Length; i++)
            exceedance._state[i] = reader.ReadSingle();
        return exceedance.Profile.Exceedance = exceedance;
    }

    private void Update(Span<float> state)
    {
        // A frame far below the ceiling tells no more than one a little below: attacks pause.
        double excess = Math.Max(Math.Log(Profile.Current / Ceiling), -Scale);
        Span<float> ratios = stackalloc float[Thetas.Length];
        for (int i = 0; i < ratios.Length; i++)
            ratios[i] = (float)Ratio(excess, Scale, Thetas[i]);
        Statistic = MixtureRecursion.Update(state, ratios);
        Peak = Math.Max(Peak, Profile.Current);
    }
}

/// <summary>How far an exceedance has come. Saved states hold the numbers.</summary>
internal enum Stage : byte
{
    Watched = 0,

    /// <summary>Waits for, or is under, close inspection.</summary>
    Suspect = 1,

    /// <summary>Inspection found nothing wrong; only the full threshold can still raise an alarm.</summary>
    Cleared = 2,

    /// <summary>Inspection raised the alarm.</summary>
    Confirmed = 3,

    /// <summary>The statistic reached its threshold.</summary>
    Alarmed = 4,
}
