using FlowGuard.Detection;

namespace FlowGuard.Report.Sections;

/// <summary>What the live page found for the text in its look-up box.</summary>
/// <param name="Asked">That text.</param>
/// <param name="Report">Null where there is a problem.</param>
/// <param name="Remark">The problem, or else what there is to say of the name; may be empty.</param>
/// <param name="Incidents">Those of the history that name the host, the latest first; null where no host was found.</param>
internal sealed record HostLookup(string Asked, HostReport? Report, string Remark, IReadOnlyList<IncidentEvent>? Incidents);
