namespace FlowGuard.Flows.Reading;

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
}

/// <summary>Which header of a tunnelled packet makes its flow.</summary>
public enum TunnelMode
{
    /// <summary>The innermost packet.</summary>
    Inner,

    /// <summary>The tunnel itself.</summary>
    Outer,
}
