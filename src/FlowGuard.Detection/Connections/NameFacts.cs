namespace FlowGuard.Detection.Connections;

/// <summary>How an outbound connection's peer was named. Saved states hold the numbers.</summary>
[Flags]
internal enum NameFacts : ushort
{
    None = 0,

    /// <summary>The input has lately had lookups, and this is a connection's start, so the lack of a name says something.</summary>
    SeesLookups = 1,

    /// <summary>The same for TLS hellos and HTTP requests, on a TCP connection that carried data.</summary>
    SeesHellos = 2,

    Named = 4,
    Tls = 8,
    Http = 16,

    /// <inheritdoc cref="PeerName.HasSubdomain"/>
    Subdomain = 32,

    /// <summary>A DNS answer has given the peer's address for its domain. Any other name is only the client's claim.</summary>
    Confirmed = 64,

    /// <summary>The domain has been in use here for longer than some hours.</summary>
    Familiar = 128,

    /// <summary>The domain is on the site's list of popular ones.</summary>
    Popular = 256,

    /// <summary>The client has lately looked up several domains that do not exist.</summary>
    AfterFailures = 512,

    /// <summary>The peer is new even at a known address, since the domains in use here have been learned.</summary>
    DomainsAreLearned = 1024,

    /// <summary>The name is the registered domain itself, without even "www".</summary>
    Bare = 2048,
}

internal static class NameFactTests
{
    public static bool Has(this NameFacts facts, NameFacts any) => (facts & any) != 0;
}
