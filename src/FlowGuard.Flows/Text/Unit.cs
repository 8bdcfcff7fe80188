namespace FlowGuard.Flows.Text;

/// <summary>What a column's name says about its numbers.</summary>
internal enum Unit : byte
{
    /// <summary>Nothing: a duration is in seconds, and the unit of a time is found from its size.</summary>
    Plain,
    Milliseconds,
    Microseconds,
    Nanoseconds,

    /// <summary>A time as for <see cref="Plain"/>, or else an exporter's uptime in milliseconds.</summary>
    TimeOrUptime,

    /// <summary>Hexadecimal without a prefix.</summary>
    Hex,
}
