using System.Text;

namespace FlowGuard.Flows.Naming;

/// <summary>What FlowGuard's own JSON calls the sources of names and the results of lookups.</summary>
internal static class NameWords
{
    // In the order of their numbers.
    private static readonly string[] Sources = ["", "lookup", "answer", "tls", "http", "proxy", "log", "lease", "mac"];
    private static readonly string[] Results = ["", "found", "no_such_name", "failed"];

    public static string Of(NameSource source) => Sources[(int)source];

    public static string Of(LookupResult result) => Results[(int)result];

    /// <summary>Null for a word that is not known, as a later version may write.</summary>
    public static NameSource? SourceOf(ReadOnlySpan<byte> word) => Find(Sources, word) is > 0 and var at ? (NameSource)at : null;

    public static LookupResult ResultOf(ReadOnlySpan<byte> word) => (LookupResult)Find(Results, word);

    private static int Find(string[] words, ReadOnlySpan<byte> word)
    {
        int at = words.Length - 1;
        while (at > 0 && !Ascii.Equals(word, words[at]))
            at--;
        return at;
    }
}
