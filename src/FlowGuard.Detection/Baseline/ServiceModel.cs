using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// What is normal for the conversations of one class of service in one direction: their laws, and the sizes of their
/// connections. The laws are fitted to a sample of windows, in which no host has more than a quarter of the places.
/// </summary>
internal sealed class ServiceModel : IKeyed, IArchived
{
    private const int Places = 48, PlacesPerHost = Places / 4, FewestWindows = 6;

    private readonly SymbolWindow[] _sample = new SymbolWindow[Places];
    private readonly List<SymbolWindow> _fitted = [];
    private uint _code;
    private float _widening = 1;

    public ServiceModel()
    {
    }

    public ServiceModel(uint code) => _code = code;

    public ulong Key => KeyOf(_code);

    public uint Code => _code;

    public Service Service => Service.FromCode(_code);

    /// <summary>Null while there are too few windows.</summary>
    public StreamLaws? Laws { get; private set; }

    public ServiceSizes Sizes { get; } = new();

    /// <summary>The windows that the laws were fitted to.</summary>
    public IReadOnlyList<SymbolWindow> Examples => _fitted;

    public static ulong KeyOf(uint code) => (code + 1UL) * 0x9E3779B97F4A7C15;

    public void Sample(ulong host, ulong stream, in SymbolWindow window) =>
        _sample[((host % Places) + (stream % PlacesPerHost)) % Places] = window;

    /// <summary>
    /// Takes the verdict on a window that the laws were not fitted to. Real streams are not Markov, so the threshold is widened
    /// until as few fit no law as were meant to (Robbins and Monro).
    /// </summary>
    public void NoteHeldOut(bool isDivergent)
    {
        const double Step = 0.03, Widest = 3;
        _widening = (float)Math.Clamp(_widening * (1 + (Step * ((isDivergent ? 1 : 0) - StreamLaws.FalseAlarms))), 1, Widest);
        Laws?.Widening = _widening;
    }

    public void Fit(ShapeAlphabet alphabet, float fading)
    {
        Sizes.Fit(fading, isOneService: !Service.IsRarePorts);
        List<SymbolWindow> windows = [.. _sample.Where(window => window.Length > 0)];
        if (windows.Count == _fitted.Count && windows.Zip(_fitted).All(pair => pair.First.IsSameAs(pair.Second)))
            return;
        _fitted.Clear();
        _fitted.AddRange(windows);
        Restore(alphabet);
    }

    /// <summary>Works out the laws, which are not saved, from the windows that they were fitted to.</summary>
    public void Restore(ShapeAlphabet alphabet) =>
        Laws = _fitted.Count < FewestWindows ? null : StreamLaws.Learn(_fitted, alphabet, _widening);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _code);
        Sizes.Transfer(archive);
        archive.List(_fitted);
        foreach (ref SymbolWindow window in _sample.AsSpan())
            window.Transfer(archive);
        if (archive.Version >= 4)
            archive.Value(ref _widening);
    }
}
