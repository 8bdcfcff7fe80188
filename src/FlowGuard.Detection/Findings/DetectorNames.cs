namespace FlowGuard.Detection.Findings;

/// <summary>The names by which settings, suppression rules and alerts refer to detectors.</summary>
internal static class DetectorNames
{
    public const string Markov = "markov";
    public const string Histogram = "histogram";
    public const string Volume = "volume";
    public const string Host = "host";
    public const string Beacon = "beacon";
    public const string Moving = "moving";
    public const string Probing = "probing";
    public const string Hoeffding = "hoeffding";
    public const string Hmm = "hmm";
    public const string Outage = "outage";
    public const string Watchlist = "watchlist";
    public const string Inbound = "inbound";
    public const string Policy = "policy";

    public static readonly string[] All =
        [Markov, Histogram, Volume, Host, Beacon, Moving, Probing, Hoeffding, Hmm, Outage, Watchlist, Inbound, Policy];
}
