namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>A protocol in which devices export flows over UDP.</summary>
internal interface IExportProtocol
{
    ExportProtocol Protocol { get; }

    /// <summary>
    /// The engine, observation domain or sub-agent that sent a datagram; null where it is not of this protocol.
    /// </summary>
    uint? DomainOf(ReadOnlySpan<byte> datagram);

    /// <summary>Emits the flows of a datagram that <see cref="DomainOf"/> accepted; false where some of it is damaged.</summary>
    bool Decode(ReadOnlySpan<byte> datagram, Exporter exporter);
}
