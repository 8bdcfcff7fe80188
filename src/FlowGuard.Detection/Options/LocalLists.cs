using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Options;

/// <summary>
/// What the program has read from the optional files that the settings name, since the engine reads none. Each part is immutable,
/// and the program may put a newer one in its place from any thread.
/// </summary>
internal sealed class LocalLists
{
    public IReadOnlyList<Watchlist> Watchlists { get; set; } = [];

    /// <summary>Registered domains, in lower case.</summary>
    public IReadOnlySet<string> PopularDomains { get; set; } = new HashSet<string>();

    /// <summary>Null for an address that no database has.</summary>
    public Func<Address, Whereabouts?> Locate { get; set; } = _ => null;
}
