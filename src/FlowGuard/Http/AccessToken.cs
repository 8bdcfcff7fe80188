using System.Security.Cryptography;
using System.Text;

namespace FlowGuard.Http;

/// <summary>The token of the pages: a bearer token, or for a browser the password of basic authentication.</summary>
internal sealed class AccessToken(string token)
{
    private readonly byte[] _digest = SHA256.HashData(Encoding.UTF8.GetBytes(token));

    public bool IsIn(string? authorization)
    {
        if (authorization?.Split(' ', 2, StringSplitOptions.TrimEntries) is not [string scheme, string value])
            return false;
        if (scheme.Equals("Bearer", StringComparison.OrdinalIgnoreCase))
            return Matches(Encoding.UTF8.GetBytes(value));
        Span<byte> login = new byte[value.Length];
        return scheme.Equals("Basic", StringComparison.OrdinalIgnoreCase)
            && Convert.TryFromBase64String(value, login, out int length)
            && login[..length].IndexOf((byte)':') is >= 0 and int colon
            && Matches(login[(colon + 1)..length]);
    }

    // Comparing digests takes the same time whatever was given.
    private bool Matches(ReadOnlySpan<byte> given) => CryptographicOperations.FixedTimeEquals(SHA256.HashData(given), _digest);
}
