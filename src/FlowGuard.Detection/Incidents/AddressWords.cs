using System.Text.RegularExpressions;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Finds the addresses in a sentence.</summary>
internal static partial class AddressWords
{
    public static string Replace(string text, Func<Address, string> wordsFor) =>
        AddressLike().Replace(text, word => Address.TryParse(word.Value, out Address host) ? wordsFor(host) : word.Value);

    // A whole word of an address's characters that is no network and no part of a name, without the full stop or colon after it.
    [GeneratedRegex(@"(?<![\w.:-])(?>[\da-f.:]*(?:[\da-f]|::))(?![\w/-]|\.\w)")]
    private static partial Regex AddressLike();
}
