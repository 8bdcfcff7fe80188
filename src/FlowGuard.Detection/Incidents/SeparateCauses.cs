namespace FlowGuard.Detection.Incidents;

/// <summary>
/// The findings that share an incident with no other kind. A broken rule has one for each source, and inbound sessions have one
/// for each workstation, so neither is hidden in the scan or the guessing that came before.
/// </summary>
internal static class SeparateCauses
{
    // A rule that this many sources break is too wide or has met a campaign, and further sources need no alert each.
    private const int ManySources = 10;

    public static bool Has(Finding finding) => finding.Kind is AnomalyKind.Forbidden or AnomalyKind.InboundSession;

    /// <inheritdoc cref="Causes.Find"/>
    public static (Incident? Same, Incident? Earlier) Find(List<Incident> open, Finding finding)
    {
        Flows.Address source = finding.Source!.Value;
        List<Incident> alike =
            open.FindAll(incident => incident.Lead.Kind == finding.Kind && incident.Lead.Broken?.Key == finding.Broken?.Key);
        Incident? same = alike.Find(incident => incident.HasSource(source))
            ?? alike.Find(incident => finding.Broken is null && incident.Names(finding.Destination!.Value))
            ?? (alike.Count >= ManySources ? alike[^1] : null);
        return (same, same is null ? open.FindLast(incident => incident.HasSource(source)) : null);
    }
}
