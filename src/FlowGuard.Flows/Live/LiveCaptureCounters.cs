namespace FlowGuard.Flows.Live;

/// <summary>What a live capture has seen and lost. Other threads may read these.</summary>
internal sealed class LiveCaptureCounters
{
    /// <summary>Packets that passed the filter and were read.</summary>
    public long Packets { get; set; }

    /// <summary>Packets that are cut short before their addresses, or whose headers are not valid.</summary>
    public long Malformed { get; set; }

    /// <summary>Packets lost because the capture buffer was full.</summary>
    public long DroppedByKernel { get; set; }

    /// <summary>Packets that the interface or its driver lost.</summary>
    public long DroppedByInterface { get; set; }

    /// <summary>Flows that were emitted early because the flow table was full.</summary>
    public long Shed { get; set; }

    /// <summary>The entries in the flow table now.</summary>
    public int Conversations { get; set; }
}
