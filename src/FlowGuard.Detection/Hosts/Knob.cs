namespace FlowGuard.Detection.Hosts;
internal static class Knob
{
    public static readonly bool Trace = Get("TRACE", 0) > 0;
    public static double Get(string name, double value) => Environment.GetEnvironmentVariable("K_" + name) is { } text ? double.Parse(text) : value;
}
