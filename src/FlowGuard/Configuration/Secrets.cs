namespace FlowGuard.Configuration;

/// <summary>Keeps passwords, keys and tokens out of what is printed.</summary>
internal static class Secrets
{
    public const string Mask = "***";

    private const int ShortestMaskedAnywhere = 8;

    private static readonly string[] Marks =
    [
        "password", "passphrase", "secret", "token", "key.pem", "private.key", "ssl.key", "jaas", "oauthbearer.config",
        "username",
    ];

    /// <summary>Whether a Kafka client property of this name holds a secret.</summary>
    public static bool IsSecretName(string name)
    {
        name = name.Replace('_', '.');
        return !name.EndsWith(".location", StringComparison.OrdinalIgnoreCase)
            && Marks.Any(mark => name.Contains(mark, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>Whether a Kafka client property holds a user's name, which is often part of other names too.</summary>
    public static bool IsUserName(string name) => name.EndsWith("username", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Masks secrets in a text from a library or a server, which may quote what it was given. A user's name or a short secret is
    /// masked only as a whole word: masking it inside other words would garble the text, and give the secret away.
    /// </summary>
    public static string Scrub(string text, IEnumerable<string> secrets, IEnumerable<string>? userNames = null)
    {
        foreach (string secret in secrets.OrderByDescending(secret => secret.Length))
        {
            text = secret.Length >= ShortestMaskedAnywhere
                ? text.Replace(secret, Mask, StringComparison.Ordinal)
                : MaskWord(text, secret);
        }

        return (userNames ?? []).Aggregate(text, MaskWord);
    }

    private static string MaskWord(string text, string word)
    {
        for (int at = 0; word.Length > 0 && (at = text.IndexOf(word, at, StringComparison.Ordinal)) >= 0;)
        {
            bool isWhole = !WordGoesOn(text, at - 1, -1) && !WordGoesOn(text, at + word.Length, 1);
            if (isWhole)
                text = string.Concat(text.AsSpan(0, at), Mask, text.AsSpan(at + word.Length));
            at += isWhole ? Mask.Length : 1;
        }

        return text;
    }

    // Names such as flowguard-state and kafka.example.org are one word.
    private static bool WordGoesOn(string text, int at, int direction) =>
        char.IsLetterOrDigit(text.ElementAtOrDefault(at))
        || (text.ElementAtOrDefault(at) is '.' or '-' or '_' && char.IsLetterOrDigit(text.ElementAtOrDefault(at + direction)));
}

/// <summary>Marks a setting whose value is never printed.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class SecretAttribute : Attribute;
