using FlowGuard.Detection.Incidents;

namespace FlowGuard.Detection;

// The site's names and rules, for what is shown of the engine and for incidents that are found outside it.
public sealed partial class Engine
{
    internal AssetNames Names => _incidents.Names;

    /// <summary>Announces an event of a silent feed or exporter, unless a rule silences its incident.</summary>
    internal void AnnounceSilence(IncidentEvent change) => _incidents.AnnounceSilence(change);
}
