using System.IO.Hashing;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Finds a name's registered domain by the Public Suffix List, private suffixes included. The .NET libraries for it fetch the
/// list or work on strings, and this runs for every name on the network.
/// </summary>
internal static class PublicSuffixes
{
    private static readonly Lazy<Dictionary<ulong, Rule>> Rules = new(Load);

    [Flags]
    private enum Rule : byte
    {
        /// <summary>Only the end of a longer rule.</summary>
        None = 0,
        Suffix = 1,

        /// <summary>Each name directly under it is a suffix.</summary>
        Wildcard = 2,

        /// <summary>No suffix, in spite of a wildcard.</summary>
        Exception = 4,
    }

    /// <summary>The registered domain of a name in lower case, or the name itself where that is a suffix.</summary>
    public static string RegisteredDomainOf(string name) => Parse(DomainName.Of(name))?.Domain ?? name;

    /// <summary>Null for an empty name.</summary>
    public static PeerName? Parse(DomainName name)
    {
        Span<byte> text = stackalloc byte[DomainName.Kept];
        text = text[..name.Write(text)];
        if (text.IsEmpty)
            return null;
        int suffix = SuffixOf(text, out bool isListed), domain = LabelBefore(text, suffix);
        bool isPublic = isListed && suffix > 0 && !text.EndsWith(".arpa"u8);
        return new PeerName(name, text[domain..], isPublic, name.IsCut || (domain > 0 && !text[..domain].SequenceEqual("www."u8)));
    }

    // Where the public suffix begins. A top-level domain that is not listed is one too.
    private static int SuffixOf(ReadOnlySpan<byte> text, out bool isListed)
    {
        Dictionary<ulong, Rule> rules = Rules.Value;
        int last = text.LastIndexOf((byte)'.') + 1, suffix = last;
        isListed = false;
        for (int start = last, after = text.Length; start < after; after = start, start = LabelBefore(text, start))
        {
            if (!rules.TryGetValue(XxHash3.HashToUInt64(text[start..]), out Rule rule))
                break;
            isListed = true;
            if (rule.HasFlag(Rule.Exception))
                return after;
            suffix = rule.HasFlag(Rule.Wildcard) ? LabelBefore(text, start) : rule.HasFlag(Rule.Suffix) ? start : suffix;
        }

        return suffix;
    }

    private static int LabelBefore(ReadOnlySpan<byte> text, int label) =>
        label == 0 ? 0 : text[..(label - 1)].LastIndexOf((byte)'.') + 1;

    private static Dictionary<ulong, Rule> Load()
    {
        using Stream content = typeof(PublicSuffixes).Assembly.GetManifestResourceStream("public-suffixes.txt")!;
        byte[] list = new byte[content.Length];
        content.ReadExactly(list);

        // RFC 2606 keeps this one for documentation and synthetic traffic, where it stands for a public one.
        Dictionary<ulong, Rule> rules = new(capacity: 12_000) { [XxHash3.HashToUInt64("example"u8)] = Rule.Suffix };
        foreach (Range range in list.AsSpan().Split((byte)'\n'))
        {
            ReadOnlySpan<byte> line = list.AsSpan(range).TrimEnd((byte)'\r');
            if (line is [] or [(byte)'/', ..])
                continue;
            Rule rule = line[0] == '!' ? Rule.Exception : line[0] == '*' ? Rule.Wildcard : Rule.Suffix;
            for (line = line.TrimStart("!*."u8); ; line = line[(line.IndexOf((byte)'.') + 1)..], rule = Rule.None)
            {
                ulong key = XxHash3.HashToUInt64(line);
                rules[key] = rules.GetValueOrDefault(key) | rule;
                if (!line.Contains((byte)'.'))
                    break;
            }
        }

        return rules;
    }
}
