namespace FlowGuard.Configuration;

/// <summary>Keeps passwords, keys and tokens out of what is printed.</summary>
internal static class Secrets
{
    public const string Mask = "***";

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

    /// <summary>Masks each of the secrets in a text from a library, which may quote its settings.</summary>
    public static string Scrub(string text, IEnumerable<string> secrets) =>
        secrets.Aggregate(text, (scrubbed, secret) => scrubbed.Replace(secret, Mask, StringComparison.Ordinal));
}

/// <summary>Marks a setting whose value is never printed.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class SecretAttribute : Attribute;
