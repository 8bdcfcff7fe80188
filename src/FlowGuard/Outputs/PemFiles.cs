using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace FlowGuard.Outputs;

/// <summary>Reads certificates for one use, such as "syslog over TLS". A file that will not do is an IOException.</summary>
internal sealed class PemFiles(string use)
{
    /// <summary>A policy that trusts only the authorities in a file; null, for the system's, where there is no file.</summary>
    public X509ChainPolicy? Trusting(string? caFile)
    {
        if (caFile is null)
            return null;
        var policy =
            new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
        policy.CustomTrustStore.AddRange(Certificates(caFile));
        return policy;
    }

    public X509Certificate2Collection Certificates(string file) => Read(file, path =>
    {
        X509Certificate2Collection found = [];
        found.ImportFromPemFile(path);
        return found.Count > 0 ? found : throw new CryptographicException("it holds no PEM certificate");
    });

    public T Read<T>(string file, Func<string, T> read)
    {
        try
        {
            return read(file);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new IOException($"cannot use '{file}' for {use}: {e.Message}");
        }
    }
}
