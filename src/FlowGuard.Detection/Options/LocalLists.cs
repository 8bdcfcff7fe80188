namespace FlowGuard.Detection.Options;

/// <summary>
/// What the program has read from the optional files that the settings name, since the engine reads none. Each part is immutable,
/// and the program may put a newer one in its place from any thread.
/// </summary>
internal sealed class LocalLists
{
    /// <summary>Registered domains, in lower case.</summary>
    public IReadOnlySet<string> PopularDomains { get; set; } = new HashSet<string>();
}
