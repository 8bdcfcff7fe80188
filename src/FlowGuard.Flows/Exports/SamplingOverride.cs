namespace FlowGuard.Flows.Exports;

/// <summary>A sampling rate given by the operator.</summary>
internal sealed class SamplingOverride
{
    /// <summary>The address or network that the export comes from. Where unset, any.</summary>
    public string? Exporter { get; set; }

    /// <summary>The sampler or selector id in the records. Where unset, any.</summary>
    public int? Sampler { get; set; }

    /// <summary>N, where one packet in N is sampled.</summary>
    public int Rate { get; set; }
}
