using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>
/// One window, made ready for comparison with any number of laws (Zhang and Paschalidis, equation 4). The statistic is
/// 2nD, whose thresholds do not depend on n. It splits into the window's own entropy and one dot product for each law.
/// </summary>
internal readonly struct Divergence
{
    private static readonly double[] SmallCountLogs = TabulateCountLogs(2048);
    private readonly TransitionCounts _window;
    private readonly double[]? _histogram;
    private readonly double _ownLogLikelihood;

    /// <summary>The window must not change while this is in use.</summary>
    public Divergence(TransitionCounts window, HoeffdingTest test)
    {
        _window = window;
        if (test == HoeffdingTest.Markov)
        {
            foreach (double count in window.Cells)
                _ownLogLikelihood += CountLog(count);
            for (int symbol = 0; symbol < window.Symbols; symbol++)
                _ownLogLikelihood -= CountLog(window.Departures(symbol));
        }
        else
        {
            _histogram = new double[window.Symbols];
            for (int symbol = 0; symbol < window.Symbols; symbol++)
                _ownLogLikelihood += CountLog(_histogram[symbol] = window.Arrivals(symbol));
            _ownLogLikelihood -= CountLog(window.Total);
        }
    }

    /// <summary>The statistic 2nD.</summary>
    public double From(Law law) => 2 * Math.Max(
        0, _ownLogLikelihood - (_histogram is null ? Dot(_window.Cells, law.LogTransitions) : Dot(_histogram, law.LogShares)));

    /// <summary>The robust statistic (equation 24): the least over a set of laws, and the law that gives it.</summary>
    public (double Statistic, int Law) FromNearest(ReadOnlySpan<Law> laws)
    {
        (double Statistic, int Law) nearest = (double.PositiveInfinity, -1);
        for (int i = 0; i < laws.Length; i++)
        {
            double statistic = From(laws[i]);
            if (statistic < nearest.Statistic)
                nearest = (statistic, i);
        }

        return nearest;
    }

    private static double CountLog(double count)
    {
        int whole = (int)count;
        if (whole == count && (uint)whole < (uint)SmallCountLogs.Length)
            return SmallCountLogs[whole];
        return count > 0 ? count * Math.Log(count) : 0;
    }

    private static double[] TabulateCountLogs(int length)
    {
        double[] table = new double[length];
        for (int count = 1; count < length; count++)
            table[count] = count * Math.Log(count);
        return table;
    }

    // A fixed width keeps the order of the sums, and so the result, the same on every processor.
    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ReadOnlySpan<Vector128<double>> left = MemoryMarshal.Cast<double, Vector128<double>>(a);
        ReadOnlySpan<Vector128<double>> right = MemoryMarshal.Cast<double, Vector128<double>>(b);
        Vector128<double> sum = Vector128<double>.Zero;
        for (int i = 0; i < left.Length; i++)
            sum += left[i] * right[i];
        return Vector128.Sum(sum) + (a.Length % 2 == 1 ? a[^1] * b[^1] : 0);
    }
}
