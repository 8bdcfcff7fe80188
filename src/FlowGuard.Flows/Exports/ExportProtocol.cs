namespace FlowGuard.Flows.Exports;

/// <summary>The export protocols. The numbers are part of saved templates.</summary>
internal enum ExportProtocol : byte
{
    SFlow = 1,
    NetFlow5 = 5,
    NetFlow9 = 9,
    Ipfix = 10,
}
