using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>
/// How often each symbol followed each other one. A sliding window adds its new part and takes off its old one.
/// </summary>
internal sealed class TransitionCounts(int symbols)
{
    private readonly double[] _cells = new double[symbols * symbols];

    public int Symbols => symbols;

    /// <summary>The number of transitions, n.</summary>
    public double Total { get; private set; }

    /// <summary>The counts c_ij, row after row.</summary>
    public ReadOnlySpan<double> Cells => _cells;

    /// <summary>Counts the transitions along a sequence, which has one symbol more than it has transitions.</summary>
    public static TransitionCounts Of(ReadOnlySpan<int> sequence, int symbols)
    {
        var counts = new TransitionCounts(symbols);
        for (int i = 1; i < sequence.Length; i++)
            counts.Add(sequence[i - 1], sequence[i]);
        return counts;
    }

    public void Add(int from, int to, double count = 1)
    {
        _cells[(from * symbols) + to] += count;
        Total += count;
    }

    /// <summary>Adds a multiple of other counts; a weight of -1 takes them off.</summary>
    public void Add(TransitionCounts other, double weight = 1)
    {
        Span<Vector128<double>> pairs = MemoryMarshal.Cast<double, Vector128<double>>(_cells.AsSpan());
        ReadOnlySpan<Vector128<double>> added = MemoryMarshal.Cast<double, Vector128<double>>(other.Cells);
        for (int i = 0; i < pairs.Length; i++)
            pairs[i] += weight * added[i];
        if (_cells.Length % 2 == 1)
            _cells[^1] += weight * other._cells[^1];
        Total += weight * other.Total;
    }

    public void Clear()
    {
        Array.Clear(_cells);
        Total = 0;
    }

    /// <summary>The transitions out of a symbol.</summary>
    public double Departures(int symbol)
    {
        double sum = 0;
        foreach (double count in _cells.AsSpan(symbol * symbols, symbols))
            sum += count;
        return sum;
    }

    /// <summary>The transitions into a symbol, which is how often it occurred.</summary>
    public double Arrivals(int symbol)
    {
        double sum = 0;
        for (int i = symbol; i < _cells.Length; i += symbols)
            sum += _cells[i];
        return sum;
    }
}
