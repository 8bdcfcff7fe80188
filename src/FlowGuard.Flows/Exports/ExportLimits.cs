namespace FlowGuard.Flows.Exports;

/// <summary>The bounds on what exporters can make a decoder remember.</summary>
internal static class ExportLimits
{
    /// <summary>Exporters, where each protocol version and observation domain of a device is one.</summary>
    public const int Exporters = 4096;

    /// <summary>The source ports of one exporter. Past it, the one that has been silent longest gives up its place.</summary>
    public const int PortsPerExporter = 16;

    public const int Templates = 32_768;
    public const int TemplatesPerExporter = 1024;
    public const int FieldsPerTemplate = 512;
    public const int SamplersPerExporter = 256;

    /// <summary>Data that waits for its template, from all exporters together.</summary>
    public const int HeldBytes = 32 * 1024 * 1024;

    /// <summary>Routers repeat their templates every 30 minutes at the longest default.</summary>
    public const long HoldTime = 35 * EventTime.Minute;

    /// <summary>The silence after which an exporter gives up its place, if places are short.</summary>
    public const long Silence = EventTime.Hour;
}
