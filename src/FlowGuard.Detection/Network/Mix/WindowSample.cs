using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>A span of traffic: how many flows it had, and a sample of its pairs of consecutive flows.</summary>
/// <param name="Start">Its start in event time.</param>
/// <param name="Length">The time that it covers.</param>
/// <param name="Flows">The number of flows.</param>
/// <param name="NotAnswered">How many of them are not known to have been answered, estimated from the sample.</param>
/// <param name="Pairs">The codes of the sampled flows, each after that of the flow before it.</param>
internal sealed record WindowSample(long Start, long Length, long Flows, double NotAnswered, FlowCode[] Pairs)
{
    private IAlphabet? _alphabet;
    private TransitionCounts? _counts;

    public double Seconds => (double)Length / EventTime.Second;

    public double FlowsPerSecond => Flows / Seconds;

    public double UnansweredPerSecond => NotAnswered / Seconds;

    /// <summary>The number of flows in the sample.</summary>
    public int Sampled => Pairs.Length / 2;

    public static WindowSample Join(List<WindowSample> parts)
    {
        (long length, long flows, double notAnswered, int codes) = (0, 0, 0, 0);
        foreach (WindowSample part in parts)
            (length, flows, notAnswered, codes) =
                (length + part.Length, flows + part.Flows, notAnswered + part.NotAnswered, codes + part.Pairs.Length);
        var pairs = new FlowCode[codes];
        foreach (WindowSample part in parts)
        {
            part.Pairs.CopyTo(pairs, pairs.Length - codes);
            codes -= part.Pairs.Length;
        }

        var whole = new WindowSample(parts[0].Start, length, flows, notAnswered, pairs);
        if (parts[0]._alphabet is IAlphabet alphabet && parts.TrueForAll(part => part._alphabet == alphabet))
            (whole._alphabet, whole._counts) = (alphabet, Count(parts, alphabet));
        return whole;
    }

    public static TransitionCounts Count(List<WindowSample> parts, IAlphabet alphabet)
    {
        var counts = new TransitionCounts(alphabet.Size);
        foreach (WindowSample part in parts)
            counts.Add(part.Count(alphabet));
        return counts;
    }

    /// <summary>Saves a sample, or returns the saved one.</summary>
    public static WindowSample Pass(Archive archive, WindowSample? sample, bool withSources = true)
    {
        long start = archive.Pass(sample?.Start ?? 0);
        long length = archive.Pass(sample?.Length ?? 0);
        long flows = archive.Pass(sample?.Flows ?? 0);
        double notAnswered = archive.Pass(sample?.NotAnswered ?? 0);
        int codes = archive.Pass((ushort)(sample?.Pairs.Length ?? 0));
        if (archive.IsLoading)
            sample = new WindowSample(start, length, flows, notAnswered, new FlowCode[codes]);
        foreach (ref FlowCode code in sample!.Pairs.AsSpan())
        {
            long bits = archive.Pass7Bit((long)(withSources ? code : code.WithoutSource).Bits);
            if (archive.IsLoading)
                code = new FlowCode((ulong)bits);
        }

        return sample;
    }

    /// <summary>The share of the sample that has the given <see cref="FlowCode.SourceKey"/>.</summary>
    public double ShareFrom(int source)
    {
        int count = 0;
        for (int i = 1; i < Pairs.Length; i += 2)
            count += Pairs[i].SourceKey == source ? 1 : 0;
        return (double)count / Math.Max(1, Sampled);
    }

    /// <summary>The symbols of one source's flows, on the diagonal: their order is not kept.</summary>
    public TransitionCounts CountFrom(int source, IAlphabet alphabet)
    {
        var counts = new TransitionCounts(alphabet.Size);
        for (int i = 1; i < Pairs.Length; i += 2)
        {
            if (Pairs[i].SourceKey != source)
                continue;
            int symbol = alphabet.SymbolOf(Pairs[i]);
            counts.Add(symbol, symbol);
        }

        return counts;
    }

    /// <summary>The counts are made once for an alphabet, and must not be changed.</summary>
    public TransitionCounts Count(IAlphabet alphabet)
    {
        if (_alphabet == alphabet)
            return _counts!;
        var counts = new TransitionCounts(alphabet.Size);
        int to = 0;
        for (int i = 0; i < Pairs.Length; i += 2)
        {
            int from = i > 0 && Pairs[i] == Pairs[i - 1] ? to : alphabet.SymbolOf(Pairs[i]);
            counts.Add(from, to = alphabet.SymbolOf(Pairs[i + 1]));
        }

        (_alphabet, _counts) = (alphabet, counts);
        return counts;
    }
}
