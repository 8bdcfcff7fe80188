namespace FlowGuard.Detection.Findings;

/// <summary>An entry of a watchlist.</summary>
/// <param name="List">The list's name.</param>
/// <param name="Entry">An address, a network, a range or a domain.</param>
/// <param name="IsDomain">Whether the entry is a domain.</param>
internal sealed record Listing(string List, string Entry, bool IsDomain);
