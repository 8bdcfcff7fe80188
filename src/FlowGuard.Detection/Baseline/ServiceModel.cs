using System.Runtime.Intrinsics;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// What is normal for the streams of one class of service in one direction: their laws, their hidden states and the sizes of
/// their connections. It is fitted to a sample of windows, in which no host has more than a quarter of the places.
/// </summary>
internal sealed class ServiceModel : IKeyed, IArchived
{
    private const int Places = 48, PlacesPerHost = Places / 4, FewestWindows = 6;

    // A connection is oversized where fewer than this share of the contacts began with one as large.
    private const double OversizedShare = 0.02, FewestSizes = 1 / OversizedShare;

    private static readonly SmallHmm Unfitted = SmallHmm.Fit([], Symbol.Observations);

    private readonly SymbolWindow[] _sample = new SymbolWindow[Places];
    private readonly List<SymbolWindow> _fitted = [];
    private readonly float[] _sizes = new float[16], _packetSizes = new float[8];
    private readonly Vector128<float>[] _harmful = new Vector128<float>[Family.All.Length];
    private uint _code;

    // The steps of a shape from which a connection is oversized, in bytes sent or in packet size.
    private int _largeSent = int.MaxValue, _largePackets = int.MaxValue;

    public ServiceModel() => UseStates(Unfitted);

    public ServiceModel(uint code)
        : this()
    {
        _code = code;
        if (Priors.IsLookup(Service))
            (_largeSent, _largePackets) =
                (Shape.StepOf(Priors.LargeLookupBytes), Shape.PacketStepOf(Priors.LargeLookupPacket, 1));
    }

    public ulong Key => KeyOf(_code);

    public uint Code => _code;

    public Service Service => Service.FromCode(_code);

    /// <summary>Null while there are too few windows.</summary>
    public StreamLaws? Laws { get; private set; }

    public SmallHmm States { get; private set; } = Unfitted;

    /// <summary>The windows that the laws and states were fitted to.</summary>
    public IReadOnlyList<SymbolWindow> Examples => _fitted;

    public static ulong KeyOf(uint code) => (code + 1UL) * 0x9E3779B97F4A7C15;

    /// <summary>For each normal state, the probability of a symbol that a family of harm is made of.</summary>
    public Vector128<float> Harmful(Family family) => _harmful[family.Index];

    public void Count(Shape shape)
    {
        _sizes[shape.Sent]++;
        _packetSizes[shape.PacketSize]++;
    }

    /// <summary>Whether this is a service of small exchanges, and the shape is larger than nearly all of them.</summary>
    public bool IsOversized(Shape shape) => shape.Sent >= _largeSent || shape.PacketSize >= _largePackets;

    public void Sample(ulong host, ulong stream, in SymbolWindow window) =>
        _sample[((host % Places) + (stream % PlacesPerHost)) % Places] = window;

    public void Fit(ShapeAlphabet alphabet, float fading)
    {
        _fitted.Clear();
        _fitted.AddRange(_sample.Where(window => window.Length > 0));
        Restore(alphabet);

        if (_sizes.Sum() >= FewestSizes && !Service.IsRarePorts)
        {
            (_largeSent, _largePackets) = (Beyond(_sizes), Beyond(_packetSizes));
            if (Shape.BytesAt(_largeSent) > Priors.LargestSmallService && !Priors.IsLookup(Service))
                _largeSent = _largePackets = int.MaxValue;
        }

        foreach (float[] counts in (float[][])[_sizes, _packetSizes])
        {
            foreach (ref float count in counts.AsSpan())
                count *= fading;
        }
    }

    /// <summary>Works out the laws and states, which are not saved, from the windows that they were fitted to.</summary>
    public void Restore(ShapeAlphabet alphabet)
    {
        if (_fitted.Count < FewestWindows)
            return;
        Laws = new StreamLaws(_fitted, alphabet);
        UseStates(SmallHmm.Fit(
            _fitted.ConvertAll(window => Enumerable.Range(0, window.Length).Select(i => (byte)window[i].Observation).ToArray()),
            Symbol.Observations));
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _code);
        archive.Value(ref _largeSent);
        archive.Value(ref _largePackets);
        archive.Values<float>(_packetSizes);
        archive.Values<float>(_sizes);
        archive.List(_fitted);
        foreach (ref SymbolWindow window in _sample.AsSpan())
            window.Transfer(archive);
    }

    // One step above the last that has more than a small share at or above it, since that one may be nearly full.
    private static int Beyond(float[] counts)
    {
        (float total, float above, int step) = (counts.Sum(), 0, counts.Length);
        while (step > 0 && (above += counts[step - 1]) <= OversizedShare * total)
            step--;
        return step + 1;
    }

    private void UseStates(SmallHmm states)
    {
        States = states;
        foreach (Family family in Family.All)
            _harmful[family.Index] = states.Probability(family.Harmful) / states.Probability(family.Harmful | family.Harmless);
    }
}
