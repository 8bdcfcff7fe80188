namespace FlowGuard.Flows.Exports.Templates;

/// <summary>A data set that came before its template.</summary>
internal sealed record HeldSet(ushort TemplateId, byte[] Body, ExportClock Clock, long Arrival)
{
    /// <summary>About the memory it takes, so that many tiny sets meet the limit too.</summary>
    public int Size => Body.Length + 96;
}
