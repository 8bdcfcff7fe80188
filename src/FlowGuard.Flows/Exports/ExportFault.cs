namespace FlowGuard.Flows.Exports;

/// <summary>Why a datagram was not read in full.</summary>
internal enum ExportFault
{
    None,
    Unrecognised,
    NotAllowed,
    Malformed,
    OverLimit,
}

/// <summary>The faults in words.</summary>
internal static class ExportFaultWords
{
    public static string Describe(this ExportFault fault, Address sender) => $"a datagram from {sender} " + fault switch
    {
        ExportFault.Unrecognised => "is not NetFlow v5 or v9, IPFIX or sFlow v5",
        ExportFault.NotAllowed => "is not from one of the allowed exporters",
        ExportFault.Malformed => "is damaged or cut short",
        _ => $"is over a limit: {ExportLimits.Exporters:N0} exporters, {ExportLimits.Templates:N0} templates of "
            + $"{ExportLimits.FieldsPerTemplate} fields, and {ExportLimits.TemplatesPerExporter:N0} templates and "
            + $"{ExportLimits.SamplersPerExporter} samplers for each exporter",
    };
}
