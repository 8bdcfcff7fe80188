using System.Net;

namespace FlowGuard.Configuration;

/// <summary>The settings that only <c>run</c> uses.</summary>
internal sealed class ServiceSettings
{
    public const string Off = "off";

    public string? Model { get; set; }

    public string State { get; set; } = "flowguard-state";

    public string? Watch { get; set; }

    public TimeSpan WatchSettle { get; set; } = TimeSpan.FromSeconds(5);

    public IList<string> Listen { get; set; } = [];

    public IList<string> ListenSyslog { get; set; } = [];

    public string? Interface { get; set; }

    public string? Filter { get; set; }

    public TimeSpan Lateness { get; set; } = TimeSpan.FromMinutes(1);

    public TimeSpan PartitionWait { get; set; } = TimeSpan.FromSeconds(3);

    public TimeSpan? SilentAfter { get; set; }

    public TimeSpan CheckpointEvery { get; set; } = TimeSpan.FromSeconds(30);

    public int CheckpointFlows { get; set; } = 100_000;

    public TimeSpan DrainTimeout { get; set; } = TimeSpan.FromSeconds(10);

    public TimeSpan HistoryFor { get; set; } = TimeSpan.FromDays(90);

    public int HistoryLimit { get; set; } = 2000;

    public string? Http { get; set; }

    [Secret]
    public string? HttpToken { get; set; }

    public LogFormat LogFormat { get; set; } = LogFormat.Auto;

    public LogDetail LogLevel { get; set; } = LogDetail.Information;

    /// <summary>
    /// Reads "10.0.0.1:80", "[::1]:80" or "localhost:80"; a bare port is on the given address. Null where it is none of them.
    /// </summary>
    public static IPEndPoint? ParseEndpoint(string text, IPAddress bare)
    {
        if (ushort.TryParse(text.TrimStart(':'), out ushort port))
            return new IPEndPoint(bare, port);
        text = text.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase);
        return IPEndPoint.TryParse(text, out IPEndPoint? endpoint) && text.EndsWith($":{endpoint.Port}", StringComparison.Ordinal)
            ? endpoint
            : null;
    }

    /// <summary>Reads an address after udp:// or tcp://, or one without, which stands for both.</summary>
    public static (IPEndPoint? Endpoint, bool Udp, bool Tcp) ParseSyslogEndpoint(string text)
    {
        bool udp = text.StartsWith("udp://", StringComparison.OrdinalIgnoreCase);
        bool tcp = text.StartsWith("tcp://", StringComparison.OrdinalIgnoreCase);
        return (ParseEndpoint(udp || tcp ? text["udp://".Length..] : text, IPAddress.Any), !tcp, !udp);
    }

    public IEnumerable<string> Validate()
    {
        if (Filter is not null && Interface is null)
            yield return "Filter needs an Interface to capture on.";
        foreach (string address in Listen)
        {
            if (!IsEndpoint(address))
                yield return $"Listen: '{address}' is not a port or an address such as 0.0.0.0:2055.";
        }

        foreach (string address in ListenSyslog.Where(address => ParseSyslogEndpoint(address).Endpoint is null))
            yield return $"ListenSyslog: '{address}' is not a port or an address such as 0.0.0.0:514 or tcp://0.0.0.0:601.";
        if (HttpToken is not null && HttpToken.Any(character => character is <= ' ' or > '~'))
            yield return "HttpToken must be ASCII without spaces or line breaks.";
        if (CheckpointFlows < 0)
            yield return "CheckpointFlows must be at least 0.";
        if (HistoryFor <= TimeSpan.Zero)
            yield return "HistoryFor must be positive.";
        if (HistoryLimit is < 1 or > 20_000)
            yield return "HistoryLimit must be between 1 and 20000.";
        if (Http is not (null or Off) && !IsEndpoint(Http))
            yield return $"Http: '{Http}' is not a port, an address such as 127.0.0.1:8642, or {Off}.";
        if (Lateness < TimeSpan.FromSeconds(1) || Lateness > TimeSpan.FromDays(1))
            yield return "Lateness must be between 1s and 1d.";
        if (DrainTimeout > TimeSpan.FromDays(1))
            yield return "DrainTimeout must be at most 1d.";
        if (PartitionWait > TimeSpan.FromHours(1))
            yield return "PartitionWait must be at most 1h.";
    }

    private static bool IsEndpoint(string text) => ParseEndpoint(text, IPAddress.Any) is not null;
}

internal enum LogFormat
{
    /// <summary>Text on a terminal, JSON elsewhere.</summary>
    Auto,
    Text,
    Json,
}

/// <summary>The numbers are those of Microsoft's LogLevel, whose assembly other commands need not load.</summary>
internal enum LogDetail
{
    Debug = 1,
    Information = 2,
    Warning = 3,
    Error = 4,
}
