namespace FlowGuard.Flows.Exports;

/// <summary>What templates, samplers and sequence numbers belong to.</summary>
/// <param name="Address">The sender of the datagrams.</param>
/// <param name="Protocol">What it exports.</param>
/// <param name="Domain">The engine, source id, observation domain or sub-agent.</param>
internal readonly record struct ExporterId(Address Address, ExportProtocol Protocol, uint Domain)
{
    public override int GetHashCode() => HashCode.Combine(Address, Protocol, Domain);
}
