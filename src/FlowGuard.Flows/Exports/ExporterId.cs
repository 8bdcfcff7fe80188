namespace FlowGuard.Flows.Exports;

/// <summary>What templates, samplers and sequence numbers belong to (RFC 7011, section 8.4).</summary>
/// <param name="Address">The sender of the datagrams.</param>
/// <param name="Port">Its UDP source port; 0 for a protocol without templates, and where it is not known.</param>
/// <param name="Protocol">What it exports.</param>
/// <param name="Domain">The engine, source id, observation domain or sub-agent.</param>
internal readonly record struct ExporterId(Address Address, ushort Port, ExportProtocol Protocol, uint Domain)
{
    public override int GetHashCode() => HashCode.Combine(Address, Port, Protocol, Domain);
}
