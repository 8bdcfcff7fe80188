using FlowGuard.Detection.Identity;
using FlowGuard.Flows;

namespace FlowGuard.Lists;

/// <summary>Reads a ranked list of domains, such as Tranco's, Umbrella's or Majestic's. Its order is the rank.</summary>
internal static class PopularFile
{
    // Further down a top million, a botnet's own traffic is enough for a place.
    public const int Top = 100_000;

    /// <summary>The registered domains of the first entries.</summary>
    /// <exception cref="InputException">The content has no domain.</exception>
    public static HashSet<string> Parse(string path, ReadOnlySpan<byte> text)
    {
        HashSet<string> domains = [];
        int rank = 0;

        // These lists rank top-level domains too, so what is skipped is no news.
        new ListParser(path, entry =>
        {
            if (entry.Domain is { } name)
                domains.Add(PublicSuffixes.RegisteredDomainOf(name));
            return ++rank < Top;
        }).Parse(text);
        return domains.Count > 0 ? domains : throw new InputException($"{path}: it has no domains");
    }
}
