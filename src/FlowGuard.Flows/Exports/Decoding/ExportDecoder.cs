using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>
/// Turns NetFlow, IPFIX and sFlow datagrams from any number of exporters into flows. One thread uses it at a time.
/// </summary>
internal sealed class ExportDecoder
{
    private readonly IExportProtocol[] _protocols;
    private readonly Subnet[] _allowed;
    private long _lastExpiry;

    public ExportDecoder(ExportOptions options, TunnelMode tunnels, FlowSink emit, SessionTable? sessions = null)
    {
        sessions ??= new SessionTable();
        var flows = new ExportedFlows(options.TrustClocks, tunnels, Counters, sessions, emit) { ReadsNames = options.Names };
        var sets = new SetDecoder(flows, Counters);
        _protocols = [new NetFlow5(flows), new NetFlow9(sets), new Ipfix(sets), new SFlow(flows, Counters)];
        _allowed = [.. options.Exporters.Select(Subnet.Parse)];
        Exporters = new ExporterTable(options, Counters, sessions);
    }

    public ExportCounters Counters { get; } = new();

    public ExporterTable Exporters { get; }

    /// <summary>The exporter of the last datagram of a known protocol.</summary>
    public Exporter? Latest { get; private set; }

    /// <summary>
    /// Emits a datagram's flows, and those that waited for its templates. Returns what is wrong with it, if anything.
    /// </summary>
    public ExportFault Decode(Address sender, ushort port, ReadOnlySpan<byte> datagram, long arrival)
    {
        Advance(arrival);
        Counters.Datagrams++;
        if (!IsAllowed(sender))
        {
            Counters.NotAllowed++;
            return ExportFault.NotAllowed;
        }

        foreach (IExportProtocol protocol in _protocols)
        {
            if (protocol.DomainOf(datagram) is not { } domain)
                continue;
            long overLimit = Counters.OverLimit;
            bool hasTemplates = protocol.Protocol is ExportProtocol.NetFlow9 or ExportProtocol.Ipfix;
            Exporter? exporter = Exporters.Find(new(sender, hasTemplates ? port : default, protocol.Protocol, domain), arrival);
            Latest = exporter;
            if (exporter is null || protocol.Decode(datagram, exporter))
                return Counters.OverLimit > overLimit ? ExportFault.OverLimit : ExportFault.None;
            Counters.Malformed++;
            return ExportFault.Malformed;
        }

        Counters.Unrecognised++;
        return ExportFault.Unrecognised;
    }

    /// <summary>Lets time pass without a datagram.</summary>
    public void Advance(long now)
    {
        if (Math.Abs(now - _lastExpiry) < EventTime.Minute)
            return;
        _lastExpiry = now;
        Exporters.Expire(now);
    }

    private bool IsAllowed(Address sender)
    {
        foreach (Subnet network in _allowed)
        {
            if (network.Contains(sender))
                return true;
        }

        return _allowed.Length == 0;
    }
}
