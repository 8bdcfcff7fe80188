namespace FlowGuard.Flows.Exports;

/// <summary>What a decoder has seen, and each reason for which it left something out. Other threads may read these.</summary>
internal sealed class ExportCounters
{
    public long Datagrams { get; set; }

    /// <summary>Datagrams that are not NetFlow v5 or v9, IPFIX or sFlow v5.</summary>
    public long Unrecognised { get; set; }

    /// <summary>Datagrams from an address that is not allowed to export.</summary>
    public long NotAllowed { get; set; }

    /// <summary>Datagrams that were damaged. The records before the damage are kept.</summary>
    public long Malformed { get; set; }

    /// <summary>Exporters, templates and samplers that were refused at one of the <see cref="ExportLimits"/>.</summary>
    public long OverLimit { get; set; }

    /// <summary>The times that a sequence number showed lost datagrams.</summary>
    public long SequenceGaps { get; set; }

    /// <summary>Data sets that were given up because their template did not come.</summary>
    public long SetsWithoutTemplate { get; set; }

    /// <summary>Records and samples that name no IP addresses.</summary>
    public long RecordsWithoutAddresses { get; set; }

    /// <summary>Flows from an exporter whose clock disagrees with the receiver's.</summary>
    public long WrongClocks { get; set; }

    /// <summary>Flows whose start or end was impossible.</summary>
    public long RepairedTimes { get; set; }

    /// <summary>The exporters known now.</summary>
    public int Exporters { get; set; }

    /// <summary>The templates known now.</summary>
    public int Templates { get; set; }

    /// <summary>The size of the data that waits for its template now.</summary>
    public int HeldBytes { get; set; }
}
