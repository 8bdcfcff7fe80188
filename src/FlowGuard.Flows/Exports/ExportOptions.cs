namespace FlowGuard.Flows.Exports;

/// <summary>How NetFlow, IPFIX and sFlow are received.</summary>
internal sealed class ExportOptions
{
    /// <summary>The addresses or networks that may export. Where empty, any may.</summary>
    public IList<string> Exporters { get; } = [];

    /// <summary>Sampling rates that replace those the exporters state, or fail to. The first that fits a record counts.</summary>
    public IList<SamplingOverride> Sampling { get; } = [];

    /// <summary>Whether times are kept as exported, even where an exporter's clock disagrees with the receiver's.</summary>
    public bool TrustClocks { get; set; }

    /// <inheritdoc cref="ReadOptions.Names"/>
    internal bool Names { get; set; }

    /// <summary>Lists every mistake in these settings; each message starts with the setting's name.</summary>
    public IEnumerable<string> Validate()
    {
        foreach (string exporter in Exporters.Where(text => !Subnet.TryParse(text, out _)))
            yield return $"Exporters: '{exporter}' is not an address or a network such as 10.0.0.0/8.";
        for (int i = 0; i < Sampling.Count; i++)
        {
            if (Sampling[i].Exporter is { Length: > 0 } exporter && !Subnet.TryParse(exporter, out _))
                yield return $"Sampling:{i}:Exporter: '{exporter}' is not an address or a network such as 10.0.0.0/8.";
            if (Sampling[i].Rate < 1)
                yield return $"Sampling:{i}:Rate must be at least 1.";
        }
    }
}
