namespace FlowGuard.Flows;

/// <summary>How inputs are read.</summary>
public sealed class ReadOptions
{
    /// <summary>Whether flows are made from the packets inside tunnels, or from the outer header.</summary>
    public TunnelMode Tunnels { get; set; } = TunnelMode.Inner;

    /// <summary>Whether a capture is read for the NetFlow, IPFIX and sFlow that it carries.</summary>
    public bool Exports { get; set; }

    /// <summary>N where one packet in N was sampled, in place of what the exporters in a capture say.</summary>
    public int? SamplingRate { get; set; }

    /// <summary>Whether the first bad record fails the input.</summary>
    public bool Strict { get; set; }

    /// <summary>The zone of times written without one: a name such as Europe/Prague, or an offset such as +02:00.</summary>
    public string TimeZone { get; set; } = "UTC";

    /// <summary>How a date such as 03/04/2025 is read.</summary>
    public DateOrder DateOrder { get; set; } = DateOrder.Auto;

    /// <summary>Where a log keeps each field, by name or position: <c>start=When,src_ip=Client,dst_ip=4</c>.</summary>
    public string? Columns { get; set; }

    /// <summary>Whether DNS, TLS, HTTP and DHCP names and MACs are read. The program sets it from Detection:Names.</summary>
    internal bool Names { get; set; } = true;
}

/// <summary>Which of the day and the month comes first in a date that ends with the year.</summary>
public enum DateOrder
{
    /// <summary>Found from the file's dates; a file that does not settle it is refused.</summary>
    Auto,

    /// <summary>03/04/2025 is 3 April.</summary>
    DayFirst,

    /// <summary>03/04/2025 is 4 March.</summary>
    MonthFirst,
}

/// <summary>Which header of a tunnelled packet makes its flow.</summary>
public enum TunnelMode
{
    /// <summary>The innermost packet.</summary>
    Inner,

    /// <summary>The tunnel itself.</summary>
    Outer,
}
