using System.Net;

namespace FlowGuard.Service;

/// <summary>The settings that only <c>run</c> uses.</summary>
internal sealed class ServiceSettings
{
    public const string Off = "off";

    public string? Model { get; set; }

    public string State { get; set; } = "flowguard-state";

    public string? Watch { get; set; }

    public TimeSpan WatchSettle { get; set; } = TimeSpan.FromSeconds(5);

    public IList<string> Listen { get; set; } = [];

    public string? Interface { get; set; }

    public string? Filter { get; set; }

    public TimeSpan Lateness { get; set; } = TimeSpan.FromMinutes(1);

    public TimeSpan PartitionWait { get; set; } = TimeSpan.FromSeconds(3);

    public TimeSpan? SilentAfter { get; set; }

    public TimeSpan CheckpointEvery { get; set; } = TimeSpan.FromSeconds(30);

    public TimeSpan DrainTimeout { get; set; } = TimeSpan.FromSeconds(10);

    public string? Http { get; set; }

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

    public IEnumerable<string> Validate()
    {
        if ((Watch is null ? 0 : 1) + (Listen.Count == 0 ? 0 : 1) + (Interface is null ? 0 : 1) > 1)
            yield return "Watch, Listen and Interface exclude each other; run one service for each input.";
        if (Filter is not null && Interface is null)
            yield return "Filter needs an Interface to capture on.";
        foreach (string address in Listen)
        {
            if (!IsEndpoint(address))
                yield return $"Listen: '{address}' is not a port or an address such as 0.0.0.0:2055.";
        }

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
