using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// The part by which a window slides. It keeps a uniform sample of its flows (Vitter's Algorithm R): real flows come in
/// bursts, so more would add cost and no power, and a burst of any size can fill only its own hop of a window.
/// </summary>
internal sealed class Hop : IArchived
{
    public const int Capacity = 96;
    private readonly Flow[] _samples = new Flow[Capacity];
    private readonly FlowCode[] _pairs = new FlowCode[2 * Capacity];
    private long _start;
    private WindowSample? _stretch;

    public long Length { get; private set; }

    public long Flows { get; private set; }

    /// <summary>Whether nothing may be learned from it: it was shielded, or part of a suspect window.</summary>
    public bool Withheld { get; set; }

    public ReadOnlySpan<Flow> Samples => _samples.AsSpan(0, (int)Math.Min(Flows, Capacity));

    /// <summary>The hop as a whole, once no more is added.</summary>
    public WindowSample WindowSample => _stretch ??= Summarise();

    public FlowCode CodeOf(int sample) => _pairs[(2 * sample) + 1];

    public void Clear() => (Length, Flows, Withheld, _stretch) = (0, 0, false, null);

    /// <summary>
    /// Adds a step; <paramref name="previous"/> is the code of the last flow before it, and then of its own last.
    /// </summary>
    public void Add(in Step step, ref FlowCode previous)
    {
        if (Length == 0)
            _start = step.Start;
        Length += step.End - step.Start;
        Withheld |= step.InMaintenance;
        ReadOnlySpan<Flow> flows = step.Flows;
        long seen = Flows;
        int coded = -1;
        int stride = flows.Length >= Capacity ? Math.Max(1, step.Stride) : 1;
        for (int i = 0; i < flows.Length; i++, seen += seen < Capacity ? 1 : stride)
        {
            ulong place = seen < Capacity ? (ulong)seen : Math.BigMul(Scramble(_start + seen), (ulong)seen + 1, out _);
            place = stride > 1 && seen >= Capacity ? place / (uint)stride : place;
            if (place >= Capacity)
                continue;
            _samples[place] = flows[i];
            _pairs[2 * place] = coded == i - 1 ? previous : FlowCode.Of(flows[i - 1], step.Home);
            _pairs[(2 * place) + 1] = previous = FlowCode.Of(flows[coded = i], step.Home);
        }

        Flows += (long)flows.Length * stride;
        if (coded != flows.Length - 1)
            previous = FlowCode.Of(flows[^1], step.Home);
    }

    public void Transfer(Archive archive)
    {
        if (archive.IsLoading)
            Clear();
        WindowSample saved = WindowSample.Pass(archive, Summarise());
        _start = saved.Start;
        Length = saved.Length;
        Flows = saved.Flows;
        saved.Pairs.CopyTo(_pairs, 0);
        Withheld = archive.Pass(Withheld);
        for (int i = 0; i < Samples.Length; i++)
            archive.Value(ref _samples[i]);
    }

    // Random numbers that depend only on the traffic's time and order, so that there is no generator to save.
    private static ulong Scramble(long value)
    {
        ulong mixed = (ulong)value * 0x9E3779B97F4A7C15;
        return (mixed ^ (mixed >> 32)) * 0xD6E8FEB86659FD93;
    }

    private WindowSample Summarise()
    {
        int notAnswered = 0;
        foreach (ref readonly Flow flow in Samples)
            notAnswered += flow.Result() == Outcome.Answered ? 0 : 1;
        var pairs = new FlowCode[2 * Samples.Length];
        Array.Copy(_pairs, pairs, pairs.Length);
        return new WindowSample(_start, Length, Flows, (double)notAnswered * Flows / Math.Max(1, Samples.Length), pairs);
    }
}
