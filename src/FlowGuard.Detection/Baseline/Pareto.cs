namespace FlowGuard.Detection.Baseline;

/// <summary>An episode that reached y stands for (y / x)^α episodes that reach x.</summary>
internal static class Pareto
{
    /// <summary>A power whose exponent is a multiple of a half, which is several times as fast as any power.</summary>
    public static double Power(double value, float tail)
    {
        double power = 1;
        for (; tail >= 1; tail--)
            power *= value;
        return tail > 0 ? power * Math.Sqrt(value) : power;
    }
}
